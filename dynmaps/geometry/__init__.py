"""The state space: attractors, their basins, and the manifolds of saddles.

Start at `basins`, or along a parameter at `shares`.
For manifolds and tangencies, start at `saddles`.
"""
