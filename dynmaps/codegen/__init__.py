"""Formulas to source text; writing, caching and loading it."""
