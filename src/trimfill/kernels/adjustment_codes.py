"""The integers that stand for adjustments, their outcomes, and planted biases."""

KERNEL_METHODS = 4
PET_PEESE, WAAP, LIMIT, SELECTION = range(KERNEL_METHODS)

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

SCENARIOS = ("none", "extreme", "significance", "smooth")
EXTREME, SIGNIFICANCE = map(SCENARIOS.index, ("extreme", "significance"))
TRUTHS = ("observed", "zero")
