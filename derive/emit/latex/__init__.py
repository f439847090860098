"""LaTeX: formulas as an author would set them, and documents made of blocks."""
