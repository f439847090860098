"""The sizes at which a solver changes its method. `codegen/reach.py` reads them too."""

# Elimination turns to a matrix once removing a state would reroute more pairs than this.
DENSE_FILL = 400
# Above so many states, a chain's values in time come from sparse steps.
DENSE_STATES = 256
# The states that a clock runs through are summed path by path, up to these, or else as a matrix.
LONGEST_PATH = 8
MOST_PATHS = 60
