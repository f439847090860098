"""From a kernel to each result, as a sequence of named `parts` with no subtraction.

- `visits`: one equation for each regenerative state. `lumping` merges those that behave alike.
- `weights`: the elimination itself, which gives how often each state is visited.
- `totals`, `variance`, `results`: terms and measures from those weights.
- `reverse_sweep`: every sensitivity, by one sweep backwards over the parts.
"""
