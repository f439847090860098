"""From a kernel to each result, as a sequence of named parts with no subtraction.

- `rows`: one equation for each regenerative state. `lumping` merges those that behave alike.
- `weights`: the elimination itself, which gives how often each state is visited.
- `totals`, `results`: terms and measures from those weights.
- `gradient`: every sensitivity, by one sweep backwards over the parts.
"""
