"""The names and integers of the other adjustments and their outcomes. Importing this does not load Numba."""

ADJUSTMENTS = ("pet_peese", "waap", "limit", "selection")
PET_PEESE, WAAP, LIMIT, SELECTION = range(len(ADJUSTMENTS))
# Every method that is compared, and what people call it.
TITLES = {
    "unadjusted": "Unadjusted",
    "R0": "Trim-and-fill, R0",
    "L0": "Trim-and-fill, L0",
    "Q0": "Trim-and-fill, Q0",
    "pet_peese": "PET-PEESE",
    "waap": "WAAP",
    "limit": "Limit meta-analysis",
    "selection": "Selection model",
}
PLANTED_TITLES = TITLES | {"L0_true_side": "L0, given the true side"}

# What became of a method: the model that gave its estimate, or the reason that there is none.
MODELS = ("pet", "peese", "powered", "all_studies", "limit", "one_step")
REASONS = {
    "equal_variances": "the variances are all equal",
    "none_significant": "no study is significant in the favoured direction",
    "all_significant": "every study is significant in the favoured direction",
}
PET, PEESE, POWERED, ALL_STUDIES, LIMIT_LINE, ONE_STEP = range(len(MODELS))
EQUAL_VARIANCES, NONE_SIGNIFICANT, ALL_SIGNIFICANT = range(len(MODELS), len(MODELS) + len(REASONS))

# The columns of a selection fit, beyond its estimate.
SELECTION_COLUMNS = ("tau2", "weight", "log_likelihood")

SCENARIOS = ("none", "extreme", "significance")
UNBIASED, EXTREME, SIGNIFICANCE = range(len(SCENARIOS))
TRUTHS = ("observed", "zero")
