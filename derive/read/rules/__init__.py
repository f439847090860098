"""Models that are given by variables and rules, or by components, in place of a list of states.

- `graph`: drives the steps.
- `components`: writes rules, which `sections` then reads as it does the user's own.
- `records`: the states and transitions that they reach.
- `expressions`: their language. `amounts` parts a rate's variables from its parameters.
- `terms`: `average` and a weighted `frequency`, for measures.
"""
