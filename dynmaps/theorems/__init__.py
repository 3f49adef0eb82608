"""Formulas to theorems: conditions decided by z3, solved for a parameter, and given short names.

Start at `stages`. `symbolic.statements` is what comes out.
"""
