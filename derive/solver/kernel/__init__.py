"""From a model to the kernel of its Markov regenerative process.

- `solvable`: which clocks must become exponential phases for the method to apply.
- `process`: the graph, with those clocks as rates.
- `periods`: what can happen from each regenerative state until the next.
- `integrals`: the kernel's integrals, in closed form where there is one.
"""
