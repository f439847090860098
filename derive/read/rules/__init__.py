"""Models that are given by variables and rules, or by components, in place of a list of states.

`components` writes rules, `sections` reads them, and `records` makes states and transitions of
what they reach. `expressions` has their language, `amounts` parts a rate's variables from its
parameters, and `terms` gives measures `average` and a weighted `frequency`.
"""
