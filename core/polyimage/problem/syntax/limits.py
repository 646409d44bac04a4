"""The limits on a problem's size. docs/problems.md lists them for users."""

MAX_FILE_BYTES = 1_000_000
MAX_TOKENS = 150_000  # numbers, names and operators in a whole problem
MAX_VARIABLES = 10_000
MAX_CONSTRAINTS = 25_000
MAX_OUTPUTS = 1_000
MAX_NAME_LENGTH = 200
MAX_NESTING = 50
MAX_DEGREE = 100
MAX_ROOT_INDEX = 100
MAX_DIGITS = 300  # of a numerator or a denominator, so that every number fits a float
MAX_TERMS = 50_000  # of one expression, multiplied out
MAX_TOTAL_TERMS = 500_000
