"""The closed form in t of a Laplace transform, by partial fractions.

`inverse` is the way in. `poles` works in numbers, and `residues` in symbols, with `naming` for its
named parts and `root_sum` for the roots that have no formula.
"""
