"""`System` to formulas."""
