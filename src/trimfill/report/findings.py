"""What opens the report: the corpus, and at most four findings of one sentence each."""

import math

from trimfill.kernels import codes
from trimfill.methods.findings import LOSES, PUBLISHED_PERCENTS
from trimfill.report import shares
from trimfill.report.shares import FEWEST_FOR_PERCENTAGES
from trimfill.summaries.caliper import observed_ratio
from trimfill.summaries.detection import cannot_detect, compatible_levels, reading
from trimfill.summaries.excess import headline
from trimfill.summaries.intervals import Interval
from trimfill.summaries.robustness import SOME
from trimfill.summaries.summary import Summary
from trimfill.text import counted, listed

_NO_CONTROL = "; this run has no control for that"
_CANNOT = "Trim-and-fill's count alone cannot tell suppression from chance"


def scope(summary: Summary) -> str:
    flow = summary.flow
    counts = [f"{flow.of_type(kind):,} {name}" for kind, name in summary.types]
    kinds = listed(counts) if len(counts) > 1 else f"{everything(summary)} outcomes"
    made = "simulated " * (flow.simulated == flow.analyses)
    analyses = counted(flow.analyses, f"{made}meta-analysis", f"{made}meta-analyses")
    reviews = "" if flow.unreviewed else f", from {counted(flow.named_reviews or flow.reviews, 'review')}"
    kept = [f"{name} {' or '.join(map(str, values))}" for name, values in summary.settings["only"].items()]
    only = f": only those with {listed(kept)}" if kept else ""
    return f"{analyses} ({kinds}) of {flow.studies:,} studies{reviews}{only}"


def findings(summary: Summary) -> list[str]:
    makers = (_count_and_caliper, _level_of_suppression, _significance, _analysts_choices)
    return [sentence for make in makers if (sentence := make(summary))]


def everything(summary: Summary) -> str:
    """What the tables call the rows on the whole corpus."""
    return summary.types_and_all[-1][1]


def imputing(summary: Summary, estimator: int) -> int:
    return summary.flow.analyses - summary["fits"].where(estimator=estimator, k0=0).total


def _count_and_caliper(summary: Summary) -> str:
    total, count = summary.flow.analyses, imputing(summary, codes.L0)
    if not summary.settings["twins"]:
        return (
            f"{_CANNOT} (L0 imputes studies in {shares.of_analyses(*shares.parts(total, count))}); the "
            "caliper ratio can, but it needs the control, which was off in this run."
        )
    expected = headline(summary, everything(summary), "L0", "redrawn", "imputes")[1]
    observed, of_twins = shares.beside_twins(total, count, expected)
    return (
        f"{_CANNOT} (L0 imputes studies in {shares.of_analyses(observed)}, and in {of_twins} of their "
        f"unbiased twins); the caliper ratio can{_what_the_caliper_shows(summary)}."
    )


def _for(summary: Summary, outcome: str) -> str:
    return f" for {outcome} outcomes" if len(summary.types) > 1 else ""


def _what_the_caliper_shows(summary: Summary) -> str:
    if "caliper" not in summary.tables:
        return ", but it was off in this run"
    found: dict[str, str] = {}
    for kind, outcome in summary.types:
        ratio = observed_ratio(summary, outcome)
        if summary.flow.of_type(kind) >= FEWEST_FOR_PERCENTAGES and math.isfinite(ratio.low):
            seen = "a jump" if ratio.low > 1 else "a drop" if ratio.high < 1 else "no clear jump"
            place, interval = ("", "") if found else (" at P = 0.05", "95% interval ")
            value, low, high = shares.ratio(ratio)
            found[outcome] = f"{seen}{place}{_for(summary, outcome)} ({value}, {interval}{low} to {high})"
    if not found:
        return ", but these data are too few to rely on it"
    is_too_small = all(
        is_simulated(summary, name) and cannot_detect(summary, name, "caliper") for name in found
    )
    return f"{' in a larger corpus' * is_too_small}, and here it finds {listed(list(found.values()))}"


def is_simulated(summary: Summary, outcome: str) -> bool:
    """Whether the detection table's sample holds enough of this type of outcome to go by."""
    kind = {name: kind for kind, name in summary.types_and_all}[outcome]
    return (
        "detection" in summary.tables
        and summary["sampled"].where(type=kind).total >= FEWEST_FOR_PERCENTAGES
        and bool(reading(summary, outcome, "caliper", 100).low > 0 < reading(summary, outcome, "caliper").low)
    )


def informative_types(summary: Summary) -> list[str]:
    """The types of outcome whose caliper ratio can tell the most suppression from none."""
    simulated = [name for _, name in summary.types if is_simulated(summary, name)]
    return [name for name in simulated if not cannot_detect(summary, name, "caliper")]


def _level_of_suppression(summary: Summary) -> str:
    worded = ((_levels_in_words(summary, name), name) for name in informative_types(summary))
    fitting = [(levels, name) for levels, name in worded if levels]
    if not fitting:
        return ""
    of_what = (" of the non-significant studies", "")
    each = [
        f"{levels}{of}{_for(summary, name)}" for (levels, name), of in zip(fitting, of_what, strict=False)
    ]
    return (
        f"If significance alone decides what appears, that ratio is compatible with publishing "
        f"{listed(each)}, among simulated levels of {listed([f'{level}%' for level in PUBLISHED_PERCENTS])}."
    )


def _levels_in_words(summary: Summary, outcome: str) -> str:
    """Empty where the ratio is lower than even no suppression would give."""
    if levels := compatible_levels(summary, outcome):
        return " or ".join(f"{each}%" for each in levels)
    observed = reading(summary, outcome, "caliper").value
    passed = sum(reading(summary, outcome, "caliper", each).value < observed for each in PUBLISHED_PERCENTS)
    if passed == len(PUBLISHED_PERCENTS):
        return f"under {PUBLISHED_PERCENTS[-1]}%"
    return f"between {PUBLISHED_PERCENTS[passed]}% and {PUBLISHED_PERCENTS[passed - 1]}%" if passed else ""


def _significance(summary: Summary) -> str:
    total, count = summary.flow.analyses, summary["cells"].where(test=1, estimator=codes.L0, cell=LOSES).total
    start = "Filling by L0 removes the effect's significance in"
    if not summary.settings["twins"]:
        return f"{start} {shares.of_analyses(*shares.parts(total, count))}{_NO_CONTROL}."
    _, expected, *excess = headline(summary, everything(summary), "L0", "redrawn", "loses_significance")
    observed, of_twins = shares.beside_twins(total, count, expected)
    more = f": an excess of {shares.points(Interval(*excess))}" if shares.has_intervals(summary) else ""
    return f"{start} {shares.of_analyses(observed)}, against {of_twins} of their twins{more}."


def _analysts_choices(summary: Summary) -> str:
    before, twins = summary["robustness"].where(significant=1), summary.tallies.get("twins_stay")
    if not before.total:
        return "No overall effect was significant before filling."
    count = before.where(stays=SOME).total
    if twins is None or twins.total < FEWEST_FOR_PERCENTAGES:
        (observed,), control = shares.parts(before.total, count), _NO_CONTROL
    else:
        expected = 100 * twins.where(stays=SOME).total / twins.total
        observed, of_twins = shares.beside_twins(before.total, count, expected)
        control = f", against {of_twins} in twins"
    return (
        f"Whether an effect stays significant after filling depends on the analyst's choices in {observed} "
        f"{f'of the {before.total:,} ' * observed.endswith('%')}that were significant before{control}."
    )
