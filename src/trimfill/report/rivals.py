"""The sentences on the other adjustments, made from the results."""

from collections.abc import Mapping
from functools import partial

from trimfill.kernels import codes
from trimfill.methods.catalogue import methods_of
from trimfill.summaries.intervals import Interval, leaders
from trimfill.summaries.method_agreement import adjusting_methods
from trimfill.summaries.planted import Performance
from trimfill.summaries.summary import Summary
from trimfill.summaries.unpublished import FEWEST_FOR_INTERVALS, median_of
from trimfill.text import counted, listed

_SUPPRESSED = {
    "extreme": "the least favourable effects are suppressed",
    "significance": "non-significant studies are suppressed",
    "smooth": "publication falls smoothly with the P value",
}
# A share of a bias is given only if the bias is this many Monte Carlo errors, from this many replications.
_CLEAR, _FEWEST_REPLICATIONS = 4, 50


def agreement(summary: Summary) -> str:
    significant = summary["consensus"].total
    if not significant:
        return "No effect is significant before adjustment, so no method has significance to remove."
    lost = [
        f"{method.phrase} of {summary['methods'].where(method=index, estimated=1, before=1, after=0).total:,}"
        for index, method in enumerate(adjusting_methods(summary.settings))
        if method.name not in ("R0", "Q0", "robma")
    ]
    return (
        f"Of {counted(significant, 'significant effect')}, {summary['consensus'].where(holds=1).total:,} "
        f"would stand under every method that gives a P value. "
        f"{listed(lost).replace('L0 of', 'L0 removes the significance of', 1)}."
    )


def sources(summary: Summary) -> str:
    cited = [f"{each.phrase}, {each.source}" for each in methods_of(summary.settings) if each.source]
    return f"Sources: {'; '.join(cited)}."


def cited(summary: Summary) -> list[str]:
    """The names of the references for what this run did."""
    settings = summary.settings
    controls = {"caliper": "caliper" in summary.tables, "sequential": summary.tables["k0_p_redrawn"].rows}
    rivals = [each.name for each in methods_of(settings) if each.source]
    return ["trim_and_fill", "shi_lin", "hybrid", *(name for name in controls if controls[name]), *rivals]


def planted(summary: Summary) -> list[str]:
    """A paragraph for each bias, if any was planted, and one on what adjusting costs when there is none."""
    if "planted" not in summary.tallies:
        return []
    if Performance.overall(summary, "none", "observed", "L0").rates.total < _FEWEST_REPLICATIONS:
        return ["There are too few simulated replications to compare the methods."]
    return [*(_of_scenario(summary, scenario) for scenario in _SUPPRESSED), _without_bias(summary)]


def closest(summary: Summary) -> str:
    """For each planted bias, the best method, unless its interval overlaps another's."""
    if len(paragraphs := planted(summary)) == 1:
        return paragraphs[0]
    cases: dict[str, list[str]] = {}
    for scenario, words in (_SUPPRESSED | {"none": "nothing is suppressed"}).items():
        best, *tied = leaders(_rmse(summary, scenario))
        winner = best.replace("no adjustment", "not adjusting")
        verdict = "no method clearly does best" if tied else f"{winner} does best"
        cases.setdefault(verdict, []).append(words)
    found = [f"{verdict} when {' or '.join(words)}" for verdict, words in cases.items()]
    return f"In simulation, by root mean squared error, {'; '.join(found)}."


def _rmse(summary: Summary, scenario: str) -> dict[str, Interval]:
    overall, methods = (
        partial(Performance.overall, summary, scenario, "observed"),
        methods_of(summary.settings),
    )
    return {method.phrase: Interval.simulated(*overall(method.name).rmse()) for method in methods}


def _of_scenario(summary: Summary, scenario: str) -> str:
    (bias, doubt), (left, _), (left_if_told, _) = (
        Performance.overall(summary, scenario, "observed", name).median()
        for name in ("unadjusted", "L0", "L0_true_side")
    )
    removed = (
        f"L0 removes {1 - left / bias:z.0%} of the median bias, or {1 - left_if_told / bias:z.0%} "
        "if it is given the true side"
        if bias >= _CLEAR * doubt
        else "the bias is too small to measure with so few replications"
    )
    ranking = _ranking(_rmse(summary, scenario), "root mean squared error")
    return f"In simulation, when {_SUPPRESSED[scenario]}, {removed}. {ranking}"


def _without_bias(summary: Summary) -> str:
    ranking = _ranking(_rmse(summary, "none"), "root mean squared error")
    said = f"With a real effect and nothing suppressed, there is no bias to remove. {ranking}"
    if not summary.settings["robma"]:
        return said
    average = Performance.overall(summary, "none", "observed", "robma")
    return (
        f"{said} The model average then has a median error of {average.median()[0]:.2f} SEs, and its "
        f"{summary.settings['level']:g}% interval covers the truth in {average.percent('covers')[0]:.0f}%."
    )


def _ranking(scores: Mapping[str, Interval], measure: str) -> str:
    first, *tied = leaders(scores)
    if tied:
        overlap = f"the 95% intervals of {listed([first, *tied])} overlap"
        return f"No method clearly has the smallest {measure}: {overlap}."
    return f"The smallest {measure} comes from {first} (in SEs, with its 95% interval: {scores[first]})."


def unpublished(summary: Summary) -> str:
    """Empty unless some meta-analysis has both unpublished studies and enough others."""
    fills = summary["unpublished_k0"].where(estimator=codes.L0)
    if not fills.total:
        return ""
    distance = {
        method.phrase: median_of(summary["unpublished"].where(method=index), "distance")
        for index, method in enumerate(methods_of(summary.settings))
    }
    hidden = counted(int(fills.count @ fills["hidden"]), "unpublished study", "unpublished studies")
    ranking = "So few meta-analyses cannot rank the methods."
    if fills.total >= FEWEST_FOR_INTERVALS:
        ranking = _ranking(distance, "median distance")
    return (
        f"With {hidden} hidden from {counted(fills.total, 'meta-analysis', 'meta-analyses')}, L0 imputes "
        f"{fills.count @ fills['k0']:,}. The median distance from the result of all the studies is "
        f"{distance['no adjustment'].value:.2f} SEs unadjusted and {distance['L0'].value:.2f} after L0. "
        f"{ranking}"
    )
