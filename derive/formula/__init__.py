"""A result as an expression with named parts, and what can be done with one.

- `formula`, `program`: the record, and what each of its parts uses.
- `algebra`: factor, expand, differentiate and solve.
- `inversion`: from a Laplace transform to a closed form in t.
- `evaluation`: values to many digits, in mpmath.
- `text`, `latex`: the mathematics as people read it.

Nothing here knows what a model is.
"""
