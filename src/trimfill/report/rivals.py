"""The sentences that open each part of the section on the other adjustments, made from the results."""

from trimfill.kernels.adjustment_codes import ADJUSTMENTS, TITLES
from trimfill.summaries.method_agreement import METHODS, median
from trimfill.summaries.planted import Performance
from trimfill.summaries.summary import Summary
from trimfill.summaries.unpublished import STEPS
from trimfill.text import counted, listed

_IN_A_SENTENCE = {name: name for name in TITLES} | {
    "unadjusted": "no adjustment",
    "pet_peese": "PET-PEESE",
    "waap": "WAAP",
    "limit": "limit meta-analysis",
    "selection": "the selection model",
}
_SUPPRESSED = {"extreme": "the least favourable effects", "significance": "non-significant studies"}
# A share of a bias is given only if the bias is this many Monte Carlo errors.
_CLEAR = 4


def agreement(summary: Summary) -> str:
    significant = summary["consensus"].total
    if not significant:
        return "No effect is significant before adjustment, so no method has significance to remove."
    lost = {
        name: summary["methods"].where(method=index, estimated=1, before=1, after=0).total
        for index, name in enumerate(METHODS)
    }
    others = listed([f"{_IN_A_SENTENCE[name]} of {lost[name]:,}" for name in ADJUSTMENTS])
    return (
        f"Of {counted(significant, 'significant effect')}, {summary['consensus'].where(holds=1).total:,} "
        f"would stand under every method that gives an estimate. "
        f"L0 removes the significance of {lost['L0']:,}, {others}."
    )


def planted(summary: Summary) -> list[str]:
    """A paragraph for each bias, if any was planted."""
    if "planted" not in summary.tallies:
        return []
    return [_of_scenario(summary, scenario) for scenario in _SUPPRESSED]


def _of_scenario(summary: Summary, scenario: str) -> str:
    results = {name: Performance.overall(summary, scenario, "observed", name) for name in TITLES}
    told = Performance.overall(summary, scenario, "observed", "L0_true_side")
    bias, doubt = results["unadjusted"].median()
    opening = f"When {_SUPPRESSED[scenario]} are suppressed in simulation"
    if bias < _CLEAR * doubt or told.rates.total < 50:
        return f"{opening}, the bias is too small to measure with so few replications."
    left = {name: each.median()[0] for name, each in results.items()}
    distance = {name: each.median(absolute=True)[0] for name, each in results.items()}
    noise = max(each.median()[1] for each in results.values())
    straightest, closest = (
        min(left, key=lambda name: abs(left[name])),
        min(distance, key=distance.__getitem__),
    )
    return (
        f"{opening}, L0 removes {1 - left['L0'] / bias:.0%} of the median bias, or "
        f"{1 - told.median()[0] / bias:.0%} if it is given the true side. The least bias is left by "
        f"{_IN_A_SENTENCE[straightest]} ({left[straightest]:.2f} of {bias:.2f} SEs), and the smallest median "
        f"absolute error by {_IN_A_SENTENCE[closest]}; the Monte Carlo errors reach {noise:.2f} SEs."
    )


def unpublished(summary: Summary) -> str:
    """Empty unless some meta-analysis has both unpublished studies and enough others."""
    fills = summary["unpublished_k0"].where(estimator=METHODS.index("L0"))
    if not fills.total:
        return ""
    distance = {
        name: median(summary["unpublished"].where(method=index), "distance") / STEPS
        for index, name in enumerate(TITLES)
    }
    closest = min(distance, key=distance.__getitem__)
    hidden = counted(int(fills.count @ fills["hidden"]), "unpublished study", "unpublished studies")
    return (
        f"With {hidden} hidden from {counted(fills.total, 'meta-analysis', 'meta-analyses')}, L0 imputes "
        f"{fills.count @ fills['k0']:,}. The median distance from the result of all the studies is "
        f"{distance['unadjusted']:.2f} SEs unadjusted and {distance['L0']:.2f} after L0; it is least with "
        f"{_IN_A_SENTENCE[closest]} ({distance[closest]:.2f})."
    )
