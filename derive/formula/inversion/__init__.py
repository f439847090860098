"""The closed form in t of a Laplace transform. `inverse` is the way in."""
