"""From a model to the kernel of its Markov regenerative process.

- `process`: the graph, with exponential and Erlang clocks as rates where they have to be.
- `periods`: what can happen from each regenerative state until the next.
- `laws`, `integrals`, `occupancy`: the kernel's integrals, in closed form where there is one.
"""
