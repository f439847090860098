"""The sizes at which a solver changes its method. `codegen/reach.py` reads them too."""

# Elimination turns to a matrix once removing a state would reroute more pairs than this.
DENSE_FILL = 400
# Above so many states, a chain's values in time come from sparse steps.
DENSE_STATES = 256
# A clock that ages through more states than this is integrated and eliminated row by row.
LONG_CHAIN = 40
