"""Text from formulas: Python, LaTeX and the terminal."""
