"""Values of formulas to many digits, in mpmath. `evaluate` is the way in."""
