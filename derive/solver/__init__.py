"""From a model to its formulas.

For a graph, `kernel` finds what happens between regenerations, and `elimination` solves the
resulting equations. `replacement` has the formulas of equipment that ages.
"""
