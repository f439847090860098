"""Formulas as an author would set them in LaTeX, broken into lines that fit."""
