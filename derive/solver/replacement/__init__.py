"""Equipment replacement: the average cost of a machine, and the age at which it is least.

That age is known as the economic life. `yearly` and `continuous` have the formulas for the two
kinds of time, `shapes` integrates running costs, and `solver` chooses among closed forms.
"""
