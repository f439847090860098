"""Decisions from a solved model.

- `studies`, `trends`, `elasticity`, `prices`, `optimal_age`: what reports and commands show.
- `optimum`, `break_even`: the searches behind `derive optimize` and `derive break-even`.
- `compare`, `difference`: several models side by side, in numbers and as a formula.
- `minimum`, `descent`, `roots`: their numerical methods, which all start from a `scan`.
- `objective`, `calls`: the generated functions, in the form in which the others call them.
"""
