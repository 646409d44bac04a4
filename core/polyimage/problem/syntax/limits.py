"""The limits on a problem's size. docs/problems.md lists them for users."""

MAX_FILE_BYTES = 1_000_000
MAX_TOKENS = 150_000  # numbers, names and operators in a whole problem
MAX_VARIABLES = 10_000
MAX_CONSTRAINTS = 25_000
MAX_OUTPUTS = 1_000
MAX_OUTPUTS_OF_ALL_STEPS = 3_000  # where every step is asked about
MAX_NAME_LENGTH = 200
MAX_NESTING = 50
MAX_EXPONENT = 10_000
MAX_ROOT_INDEX = 100  # an exponent with a larger denominator needs a positive base
MAX_STEPS = 10_000
MAX_NODES = 1_000_000  # operations in all the steps together
MAX_INPUTS = 20_000  # variables, with a disturbance counted once for each step
MAX_DIGITS = 300  # of a numerator or a denominator, so that every number fits a float
# These hold only for the paper's methods, which multiply out.
MAX_DEGREE = 100
MAX_TERMS = 50_000  # of one expression, multiplied out
MAX_TOTAL_TERMS = 500_000
