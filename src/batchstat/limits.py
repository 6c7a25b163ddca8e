"""Bounds on input, set well above real use, so that a slip is refused and does not hang the run."""

LINE_BYTES = 1_000_000
NUMBER_DIGITS = 100
NUMBER_EXPONENT = 330
INCLUDE_DEPTH = 20
INCLUDES = 10_000
FORMAT_DEPTH = 10
FORMAT_STEPS = 100_000
FORMAT_COLUMNS = 10_000
MODEL_DEPTH = 20
MODEL_TERMS = 2_000
POWER = 30
EXPRESSION_DEPTH = 20
EXPRESSION_OPERATIONS = 100
COMPUTED_DIGITS = 500  # on either side of the point
PREPARATIONS = 200
PARAMETERS = 5_000
LIMBS = 5_100  # pieces of six digits in one row of a model
LEVELS = 100_000
FIELD_ORDER = 256  # levels of each factor of a confounded factorial
CELLS = 20_000_000
COMPARED_PAIRS = 500_000
TABLE_COLUMNS = 20_000
TABLE_FILES = 10_000
PACKING = 50  # past WORKBOOK_BYTES, how many times its own size a file may unpack to
WORKBOOK_BYTES = 300_000_000
WORKBOOK_CELLS = 10_000_000
# The work of solving one linear model: operations on short integers, multiplications in the BLAS,
# and the numbers that are held at once.
ELIMINATION_WORK = 200_000_000
SOLVER_WORK = 600_000_000_000
SOLVER_NUMBERS = 100_000_000
INVERSE_ENTRIES = 2_250_000
# MLREG's SUBSETS: its models times the cube of a term's mean width; entries worked out in the
# search; and multiplications for PRESS.
SUBSET_MODELS = 1_100_000_000
SUBSET_WORK = 150_000_000
PRESS_WORK = 100_000_000
SURFACE_FACTORS = 12
BOXCOX_ROWS = 100_000
BINS = 1_000
SCREEN_COMBINATIONS = 200_000
SCREEN_CELLS = 5_000_000
LISTED_CELLS = 500_000
GRID_CELLS = 10_000
FACTORS = 255
# NOVAN. A whole tensor has so many equally spaced levels; or, if they are uneven, so many bits in
# their span times their number squared.
TENSOR_LEVELS = 300
TENSOR_BITS = 30_000
COMPONENTS = 1_100_000  # that are listed
# Estimates of missing values are long fractions. The work is the cube of their number times the
# square of their bits, and a table that takes them in has that many bits in every cell.
MISSING_CELLS = 200
MISSING_WORK = 100_000_000_000_000
TABLE_BITS = 300_000_000
# POOL10
TWO_LEVEL_RUNS = 256
TWO_LEVEL_ROWS = 1_000
STRATEGIES = 100
