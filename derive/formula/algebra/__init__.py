"""Algebra on formulas with named parts.

- `collapse`, `expand`, `derivative`, `zeros`, `cramer`, `entries`: what other folders call.
- `quotients`, `readable_parts`, `collect`, `signs`: the forms among which `collapse` chooses.
- `field`, `generators`, `convert`: rational functions in FLINT, and the way there and back.
- `fast_arithmetic`: SymPy's sums and products, built more quickly.
"""
