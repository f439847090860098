"""Formulas with named parts, and the algebra on them."""
