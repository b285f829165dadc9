"""The sentences that open the report, made from the results."""

import math
from collections.abc import Sequence

from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES
from trimfill.methods.findings import GAINS, LOSES, PUBLISHED_PERCENTS
from trimfill.summaries.asymmetry import with_redrawn
from trimfill.summaries.caliper import observed_ratio
from trimfill.summaries.choices import OPPOSITE_SIDE, OTHER_ESTIMATOR, effects_of_choices
from trimfill.summaries.detection import compatible_levels, is_blind, reading
from trimfill.summaries.excess import headline
from trimfill.summaries.robustness import EVERY, NONE, SOME
from trimfill.summaries.significance import TESTS, outside_intervals
from trimfill.summaries.summary import Summary
from trimfill.text import counted, listed

# Below this, a percentage says less than a count.
_FEWEST_FOR_PERCENTAGES = 50
_PAPERS_ALPHA = 0.05
# Of the share of meta-analyses in which studies are imputed, which is commonly above 50%.
_FEW_POINTS = 5
_INSTRUMENTS = {
    "imputes": "L0's imputing",
    "loses_significance": "L0's undoing of significance",
    "egger": "Egger's test",
    "caliper": "the caliper ratio",
}


def findings(summary: Summary) -> list[str]:
    makers = (
        _first,
        _detectable,
        _significance,
        _still_significant,
        _survival,
        _strongest_choice,
        _flags,
        _p_values,
        _paper,
    )
    return [sentences for make in makers if (sentences := make(summary))]


def _part(count: int, total: int) -> str:
    return f"{count / total:.1%}" if total >= _FEWEST_FOR_PERCENTAGES else f"{count} of {total}"


def _first(summary: Summary) -> str:
    """What trim-and-fill's count shows, what it cannot, and what can."""
    return " ".join(filter(None, (make(summary) for make in (_imputed, _limit_of_count, _caliper))))


def _imputed(summary: Summary) -> str:
    total = summary.flow.analyses
    r0, l0, q0 = (
        _part(total - summary["fits"].where(estimator=each, k0=0).total, total) for each in range(3)
    )
    analyses = "of the meta-analyses" if total >= _FEWEST_FOR_PERCENTAGES else "meta-analyses"
    found = f"Trim-and-fill imputes at least one study in {l0} {analyses} with L0, "
    found += f"{r0} with R0, and {q0} with Q0."
    if not summary.settings["twins"]:
        return found
    every = summary.types_and_all[-1][1]
    r0, l0, q0 = (
        f"{headline(summary, every, name, 'redrawn', 'imputes')[1]:.1f}%" for name in codes.ESTIMATORS
    )
    return f"{found} In their simulated twins, with no publication bias, it does so in {l0}, {r0} and {q0}."


def _limit_of_count(summary: Summary) -> str:
    if not summary.settings["twins"]:
        return ""
    every, fewest = summary.types_and_all[-1][1], PUBLISHED_PERCENTS[-1]
    if every not in _simulated_types(summary, summary.types_and_all):
        return (
            "Twins inherit most of a suppression, so resembling them does not show that nothing is missing."
        )
    none, most = (reading(summary, every, "imputes", each).value for each in (100, fewest))
    is_small = bool(most - none < _FEW_POINTS)
    return "That count can hardly tell suppression from chance. " * is_small + (
        f"In simulation, suppressing {100 - fewest}% of the non-significant studies takes L0's excess over "
        f"its twins {'only ' * is_small}from {none:z.1f} to {most:z.1f} points."
    )


def _simulated_types(summary: Summary, types: Sequence[tuple[int | None, str]]) -> list[str]:
    """Those of which the detection table's sample holds enough to go by."""
    if "detection" not in summary.tables:
        return []
    sampled = [
        name for kind, name in types if summary["sampled"].where(type=kind).total >= _FEWEST_FOR_PERCENTAGES
    ]
    return [
        name
        for name in sampled
        if reading(summary, name, "caliper", 100).low > 0 < reading(summary, name, "caliper").low
    ]


def _caliper(summary: Summary) -> str:
    ratios = []
    for kind, outcome in summary.types if summary.settings["twins"] else []:
        ratio, low, high = observed_ratio(summary, outcome)
        if summary.flow.of_type(kind) >= _FEWEST_FOR_PERCENTAGES and math.isfinite(low):
            ratios.append(f"{ratio:.2f} (95% interval {low:.2f} to {high:.2f}) for {outcome} outcomes")
    if not ratios:
        return ""
    return (
        "A preference for significant results shows as a jump in the number of studies at P = 0.05. The "
        f"caliper ratio measures it, with 1 for no jump. It is {listed(ratios)}."
    )


def _detectable(summary: Summary) -> str:
    """Says nothing of a type of outcome whose data cannot tell the most suppression from none."""
    told = [
        name for name in _simulated_types(summary, summary.types) if not is_blind(summary, name, "caliper")
    ]
    if not told:
        return ""
    return " ".join(
        [
            "Suppose that significance alone decides what is published. Simulations on these designs "
            f"published {_percents(PUBLISHED_PERCENTS)} of the non-significant studies.",
            *(f"{_compatible(summary, name)}{_blind(summary, name)}" for name in told),
            "Results nudged past P = 0.05 would look the same, and a gradual preference would be missed.",
        ]
    )


def _percents(levels: Sequence[int]) -> str:
    return listed([f"{each}%" for each in levels])


def _compatible(summary: Summary, outcome: str) -> str:
    start = f"For {outcome} outcomes the caliper ratio"
    if levels := compatible_levels(summary, outcome):
        return f"{start} is compatible with {_percents(levels)}."
    observed = reading(summary, outcome, "caliper").value
    passed = sum(reading(summary, outcome, "caliper", each).value < observed for each in PUBLISHED_PERCENTS)
    if passed in (0, len(PUBLISHED_PERCENTS)):
        return f"{start} is {'above' if passed else 'below'} that of every level."
    return (
        f"{start} lies between those of {PUBLISHED_PERCENTS[passed - 1]}% and {PUBLISHED_PERCENTS[passed]}%."
    )


def _blind(summary: Summary, outcome: str) -> str:
    blind = [words for name, words in _INSTRUMENTS.items() if is_blind(summary, outcome, name)]
    if not blind:
        return ""
    return f" At this precision, {listed(blind)} cannot tell even {PUBLISHED_PERCENTS[-1]}% from 100%."


def _significance(summary: Summary) -> str:
    effect, total = summary["cells"].where(test=1, estimator=codes.L0), summary.flow.analyses
    loses, gains = (_part(effect.where(cell=cell).total, total) for cell in (LOSES, GAINS))
    found = (
        f"With L0, the overall effect loses its significance in {loses}, and becomes significant in {gains}."
    )
    for kind, outcome in summary.types if summary.settings["twins"] else []:
        observed, expected, excess, low, high = headline(
            summary, outcome, "L0", "redrawn", "loses_significance"
        )
        found += f" Among {outcome} outcomes {observed:.1f}% lose it, where {expected:.1f}% would by chance"
        # A bootstrap over a handful of meta-analyses gives an interval that is far too narrow.
        if summary.flow.of_type(kind) >= _FEWEST_FOR_PERCENTAGES:
            found += f": an excess of {excess:z.1f} points (95% interval {low:z.1f} to {high:z.1f})"
        found += "."
    return found


def _still_significant(summary: Summary) -> str:
    before = summary["robustness"].where(significant=1)
    if not before.total:
        return "No overall effect was significant before filling."
    every, some, none = (_part(before.where(stays=each).total, before.total) for each in (EVERY, SOME, NONE))
    found = (
        f"Of the {counted(before.total, 'effect')} significant before filling, {every} stay so under every "
        f"careful choice of estimator, side rule, software, outliers and row order; {some} under some; and "
        f"{none} under none."
    )
    if at_cap := before.where(lost_only_at_cap=1).total:
        found += f" {_part(at_cap, before.total)} lose significance only where Q0 is at its cap."
    return found + _audit_of_twins(summary)


def _audit_of_twins(summary: Summary) -> str:
    twins = summary.tallies.get("twins_stay")
    if twins is None or twins.total < _FEWEST_FOR_PERCENTAGES:
        return ""
    every, some, none = (_part(twins.where(stays=each).total, twins.total) for each in (EVERY, SOME, NONE))
    return f" In simulated twins, with no publication bias, the three shares are {every}, {some} and {none}."


def _survival(summary: Summary) -> str:
    survives, changes, with_l0 = (
        _part(summary["analyses"].where(**keys).total, summary.flow.analyses)
        for keys in ({"changes": 0}, {"changes": 1}, {"changes_with_l0": 1})
    )
    never, at_cap = _causes(summary, "never_significant"), _causes(summary, "changes_only_at_cap")
    return (
        f"Of all the meta-analyses, the adjusted conclusion survives every careful choice in {survives}, "
        f"but in {never} that is because no choice makes it significant. It changes in {changes}, in "
        f"{at_cap} only where Q0 is at its cap. Even with the estimator fixed at L0, another choice changes "
        f"it in {with_l0}."
    )


def _causes(summary: Summary, *flags: str) -> str:
    return _part(summary["robustness"].where(**dict.fromkeys(flags, 1)).total, summary.flow.analyses)


def _strongest_choice(summary: Summary) -> str:
    with_l0 = [
        each
        for each in effects_of_choices(summary)
        if each.estimator == codes.L0 and each.choice not in (OTHER_ESTIMATOR, OPPOSITE_SIDE)
    ]
    strongest = max(with_l0, key=lambda each: each.changes_conclusion)
    if not strongest.changes_conclusion:
        return ""
    k0, conclusion = (
        _part(count, summary.flow.analyses) for count in (strongest.changes_k0, strongest.changes_conclusion)
    )
    found = (
        f"The choice that matters most under L0 is “{strongest.choice}”: it changes k0 in {k0} and the "
        f"conclusion in {conclusion}."
    )
    # The split is against Shi and Lin's settings, so it explains this figure only in a run that has them.
    as_published = not any(
        each.changes_k0 or each.changes_conclusion
        for each in with_l0
        if each.choice == CHOICES["preset_shi_lin"]
    )
    if as_published and strongest.choice == CHOICES["preset_meta"]:
        by_reml, unadjusted = _causes(summary, "by_meta", "by_reml"), _causes(summary, "unadjusted_by_reml")
        found += (
            f" In {by_reml}, its switch from DL to REML is enough. That switch changes {unadjusted} of the "
            "conclusions before any filling too."
        )
    return found


def _flags(summary: Summary) -> str:
    sides, outliers = (
        _part(summary["analyses"].where(**{flag: 1}).total, summary.flow.analyses)
        for flag in ("side_rules_disagree", "has_outlier")
    )
    return f"The two automatic side rules disagree in {sides}, and a study is outlying in {outliers}."


def _p_values(summary: Summary) -> str:
    if not summary.settings["resamples"]:
        return ""
    shares = [
        f"{_part(summary['p_values'].where(**{name: 1}).total, summary.flow.analyses)} with {name}"
        for name in codes.ESTIMATORS
    ]
    level = summary.settings["bias_alpha"]
    found = f"the papers' resampling, k0 is significant at {level:g} in {listed(shares)}."
    redrawn = [with_redrawn(summary).where(estimator=each) for each in range(3)]
    if not redrawn[0].total:
        return f"By {found}"
    shares = [
        f"{_part(fits.where(redrawn=1).total, fits.total)} with {name}"
        for name, fits in zip(codes.ESTIMATORS, redrawn, strict=True)
    ]
    analyses = counted(redrawn[0].total, "meta-analysis", "meta-analyses")
    return (
        f"In the {analyses} whose trials can be redrawn, k0 is significant at {level:g} in "
        f"{listed(shares)}. In the whole corpus, by {found}"
    )


def _paper(summary: Summary) -> str:
    comparable = (
        summary.settings["alpha"] == _PAPERS_ALPHA and summary.flow.analyses >= _FEWEST_FOR_PERCENTAGES
    )
    if summary.simulated or not comparable:
        return ""
    (heterogeneity, cells), (effect, _) = (outside_intervals(summary, test) for test in TESTS)
    return (
        f"The 95% intervals found here leave out {effect} of the {cells} cells of Shi and Lin's Table 3 on "
        f"the overall effect, and {heterogeneity} of its {cells} on heterogeneity."
    )


def scope(summary: Summary) -> str:
    kinds = listed([f"{summary['analyses'].where(type=kind).total:,} {name}" for kind, name in summary.types])
    analyses = counted(summary.flow.analyses, "meta-analysis", "meta-analyses")
    return (
        f"{analyses} ({kinds}) of {summary.flow.studies:,} studies, "
        f"from {counted(summary.flow.reviews, 'review')}"
    )
