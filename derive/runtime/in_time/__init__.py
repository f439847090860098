"""Values at a time t, and totals up to it.

`markov` solves a model of rates alone, by the matrix exponential. `clocks` solves the others, by
inverting a Laplace transform, and says how the remaining files fit together.
"""
