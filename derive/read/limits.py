"""How large an input may be. docs/limits.md lists these for users."""

FILE_BYTES = 5_000_000
NESTING = 20  # of lists and mappings
VALUES = 1_000_000  # in a file, with each alias written out
STATES = 20_000
TRANSITIONS = 200_000
CLOCKS = 1_000
MEASURES = 200
RULES = 20_000  # and as many variables
TAGS = 200
LISTED_STATES = 500  # rules with no clock that reach more make a large chain
NAME_LENGTH = 100

EXPRESSION_LENGTH = 20_000
BRACKETS = 30  # brackets, signs and powers inside each other
CALLS = 10  # functions inside each other; SymPy takes twice as long for each
EXPANDED_SIZE = 100_000  # of an expression, with the names that it uses written out
EXPANDED_DEPTH = 100

MAGNITUDE = 300  # numbers lie within 10^±300, which a float can hold
WRITTEN_DIGITS = 1_000  # of an exact constant in an expression
EXACT_DIGITS = 50_000  # of an exact result at the model's values
EXPONENT = 10_000

STUDY_POINTS = 100_001
ALL_POINTS = 500_000  # of all studies together
STUDY_CELLS = 2_000_000
STUDY_CURVES = 100
SURFACE_POINTS = 1_001  # along each axis
YEARS = 1_000
FAULTS = 100  # reported at once
