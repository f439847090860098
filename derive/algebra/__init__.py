"""Formulas with named parts, and the algebra on them. Nothing here knows about states."""
