"""The integers that stand for options and outcomes inside kernels. Importing this does not load Numba."""

METHODS = ("EE", "DL", "REML", "ML", "PM", "SJ", "HE", "HS")
EE, DL, REML, ML, PM, SJ, HE, HS = range(len(METHODS))

ESTIMATORS = ("R0", "L0", "Q0")
R0, L0, Q0 = range(len(ESTIMATORS))

SIDES = ("left", "right", "auto", "egger")
LEFT, RIGHT, AUTO, EGGER_RULE = range(len(SIDES))

STATUSES = ("converged", "cycle", "max_iter")
CONVERGED, CYCLE, MAX_ITER = range(len(STATUSES))

# The columns of a pooled result.
THETA, SE, TAU2, Q, I2 = range(5)
POOLED_COLUMNS = 5

# The columns of an iteration's whole-number results.
K0, PASSES, STATUS, REVISED = range(4)
COUNT_COLUMNS = 4

# The bins of |z| have an edge at the step of significance. The last takes all that is larger.
STEP, BIN_WIDTH = 1.96, 0.2
BINS, BINS_BELOW_STEP, BINS_IN_WINDOW = 31, 10, 2

GENERIC_TESTS = ("rank", "reg", "reg_het", "skew", "skew_het", "inv_sqrt_n", "trimfill")
TABLE_TESTS = ("n", "inv_n", "as_rank", "as_reg", "as_reg_het", "smoothed", "smoothed_het", "score", "count")
TESTS = (*GENERIC_TESTS, *TABLE_TESTS, "egger")
RANK, REG, REG_HET, SKEW, SKEW_HET, INV_SQRT_N, TRIMFILL = range(7)
N, INV_N, AS_RANK, AS_REG, AS_REG_HET, SMOOTHED, SMOOTHED_HET, SCORE, COUNT, EGGER = range(7, len(TESTS))
