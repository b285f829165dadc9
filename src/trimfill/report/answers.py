"""The answers to the questions of the report's sections, made from the results."""

import pandas as pd

from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES
from trimfill.methods.findings import GAINS, LOSES, PUBLISHED_PERCENTS
from trimfill.report import shares
from trimfill.report.findings import everything, imputing, informative_types, is_simulated
from trimfill.report.shares import FEWEST_FOR_PERCENTAGES, of_analyses, parts
from trimfill.summaries.asymmetry import with_redrawn
from trimfill.summaries.choices import OPPOSITE_SIDE, effects_of_choices
from trimfill.summaries.detection import cannot_detect, reading
from trimfill.summaries.excess import headline
from trimfill.summaries.intervals import Interval
from trimfill.summaries.robustness import EVERY, NONE, SOME
from trimfill.summaries.significance import TESTS, outside_intervals
from trimfill.summaries.summary import Summary
from trimfill.text import counted, listed

_PAPERS_ALPHA = 0.05
_INSTRUMENTS = {
    "imputes": "L0's imputing",
    "loses_significance": "L0's undoing of significance",
    "egger": "Egger's test",
    "caliper": "the caliper ratio",
}


def _of_all(summary: Summary, *counts: int) -> list[str]:
    return parts(summary.flow.analyses, *counts)


def significance(summary: Summary) -> str:
    effect = summary["cells"].where(test=1, estimator=codes.L0)
    loses, gains = _of_all(summary, *(effect.where(cell=cell).total for cell in (LOSES, GAINS)))
    found = f"With L0, the effect loses its significance in {of_analyses(loses)}, and gains it in {gains}."
    for kind, outcome in summary.types if summary.settings["twins"] and len(summary.types) > 1 else []:
        _, expected, *excess = headline(summary, outcome, "L0", "redrawn", "loses_significance")
        count = effect.where(type=kind, cell=LOSES).total
        observed, of_twins = shares.beside_twins(summary.flow.of_type(kind), count, expected)
        found += f" Among {outcome} outcomes {observed} lose it, against {of_twins} of twins"
        if shares.has_intervals(summary, kind):
            found += f": an excess of {shares.points(Interval(*excess))}"
        found += "."
    return found


def paper(summary: Summary) -> str:
    if summary.simulated or summary.settings["alpha"] != _PAPERS_ALPHA or not shares.has_intervals(summary):
        return ""
    (heterogeneity, cells), (effect, _) = (outside_intervals(summary, test) for test in TESTS)
    return (
        f"The 95% intervals found here leave out {effect} of the {cells} cells of Shi and Lin's Table 3 on "
        f"the overall effect, and {heterogeneity} of its {cells} on heterogeneity."
    )


def imputed(summary: Summary) -> str:
    r0, l0, q0 = _of_all(summary, *(imputing(summary, each) for each in range(3)))
    found = f"At least one in {of_analyses(l0)} with L0, {r0} with R0, and {q0} with Q0."
    if not summary.settings["twins"]:
        return found
    every = everything(summary)
    expected = (headline(summary, every, name, "redrawn", "imputes")[1] for name in codes.ESTIMATORS)
    r0, l0, q0 = shares.percents(summary.flow.analyses, *(each / 100 for each in expected))
    return f"{found} In their twins, the shares are {l0}, {r0} and {q0}."


def excess(summary: Summary) -> str:
    if not shares.has_intervals(summary):
        return "These data are too few to set reliably against their twins."
    found = Interval(*headline(summary, everything(summary), "L0", "redrawn", "imputes")[2:])
    how = "more often than" if found.low > 0 else "less often than" if found.high < 0 else "about as often as"
    return f"L0 imputes studies {how} in twins with nothing suppressed: the excess is {shares.points(found)}."


def detection(summary: Summary) -> str:
    every, fewest = everything(summary), PUBLISHED_PERCENTS[-1]
    if not is_simulated(summary, every):
        return (
            "Twins inherit most of a suppression, so resembling them does not show that nothing is missing."
        )
    count, caliper = (
        " to ".join(f"{reading(summary, every, name, each).value:z.{decimals}f}" for each in (100, fewest))
        for name, decimals in (("imputes", 0), ("caliper", 1))
    )
    return (
        f"In simulation, suppressing {100 - fewest}% of the non-significant studies takes L0's excess of "
        f"imputing from {count.replace('-', '−')} points, and the caliper ratio from {caliper}."
    )


def undetectable(summary: Summary) -> str:
    found = []
    for outcome in informative_types(summary):
        if names := [words for name, words in _INSTRUMENTS.items() if cannot_detect(summary, outcome, name)]:
            found.append(
                f"For {outcome} outcomes, at this precision, {listed(names)} cannot tell "
                f"{PUBLISHED_PERCENTS[-1]}% published from 100%."
            )
    return " ".join(found)


def _by_estimator(total: int, counts: list[int]) -> str:
    shown = zip(parts(total, *counts), codes.ESTIMATORS, strict=True)
    return listed([f"{part} with {name}" for part, name in shown])


def p_values(summary: Summary) -> list[str]:
    """The best P value that the run has comes first."""
    if not summary.settings["resamples"]:
        return ["Resampling was off, so only R0 has a P value, its theoretical one."]
    level = summary.settings["bias_alpha"]
    counts = [summary["p_values"].where(**{name: 1}).total for name in codes.ESTIMATORS]
    resampled = _by_estimator(summary.flow.analyses, counts)
    found = [f"By the papers' resampling, k0 is significant at {level:g} in {resampled}."]
    redrawn = [with_redrawn(summary).where(estimator=each) for each in range(3)]
    if total := redrawn[0].total:
        against = _by_estimator(total, [fits.where(redrawn=1).total for fits in redrawn])
        where = f"In the {counted(total, 'meta-analysis', 'meta-analyses')} whose trials can be redrawn"
        found.insert(0, f"{where}, k0 is significant at {level:g} in {against}.")
    return [f"{found[0]} A valid test allows {100 * level:g}% by chance.", *found[1:]]


def tests(summary: Summary) -> str:
    header, rows = summary.tables["bias_tests"].records()
    results = pd.DataFrame(rows, columns=header)
    ranges = []
    for kind, outcome in summary.types:
        own = results[results["outcome_type"] == outcome].filter(like="theoretical_percent").stack().dropna()
        if len(own) and summary.flow.of_type(kind) >= FEWEST_FOR_PERCENTAGES:
            ranges.append(f"{own.min():.0f}% to {own.max():.0f}% of {outcome} outcomes")
    if not ranges:
        return "These meta-analyses are too few to compare the tests."
    return (
        f"Depending on the test, {listed(ranges)} have a theoretical P below "
        f"{summary.settings['bias_alpha']:g}. Not every test holds its level."
    )


def still_significant(summary: Summary) -> str:
    before, fates = summary["robustness"].where(significant=1), (EVERY, SOME, NONE)
    if not before.total:
        return "No overall effect was significant before filling."
    every, some, none = parts(before.total, *(before.where(stays=each).total for each in fates))
    found = (
        f"Of the {counted(before.total, 'effect')} significant before filling, {every} stay so under every "
        f"careful choice of estimator, side rule, software, outliers and row order; {some} under some; and "
        f"{none} under none."
    )
    twins = summary.tallies.get("twins_stay")
    if twins is not None and twins.total >= FEWEST_FOR_PERCENTAGES:
        expected = (twins.where(stays=each).total / twins.total for each in fates)
        found += f" In twins, the shares are {listed(shares.percents(before.total, *expected))}."
    if at_cap := before.where(lost_only_at_cap=1).total:
        (part,) = parts(before.total, at_cap)
        found += f" Of the observed effects, {part} lose it only where Q0 is at its cap."
    return found


def survival(summary: Summary) -> str:
    verdicts, causes = summary["analyses"], summary["robustness"]
    counts = [verdicts.where(changes=0), verdicts.where(changes=1), verdicts.where(changes_with_l0=1)]
    counts += [causes.where(never_significant=1), causes.where(changes_only_at_cap=1)]
    survives, changes, with_l0, never, at_cap = _of_all(summary, *(each.total for each in counts))
    return (
        f"Of all the meta-analyses, the adjusted conclusion survives every careful choice in {survives}, "
        f"but in {never} that is because no choice makes it significant. It changes in {changes}, in "
        f"{at_cap} only where Q0 is at its cap. Even with the estimator fixed at L0, another choice changes "
        f"it in {with_l0}."
    )


def strongest_choice(summary: Summary) -> str:
    of_l0 = [each for each in effects_of_choices(summary) if each.estimator == codes.L0]
    careful = {each.choice: each for each in of_l0 if each.choice != OPPOSITE_SIDE}
    strongest = max(careful.values(), key=lambda each: each.changes_conclusion)
    if not strongest.changes_conclusion:
        return ""
    k0, conclusion = _of_all(summary, strongest.changes_k0, strongest.changes_conclusion)
    found = (
        f"The choice that matters most under L0 is “{strongest.choice}”: it changes k0 in {k0} and the "
        f"conclusion in {conclusion}."
    )
    # The split is against Shi and Lin's settings, so it explains this figure only in a run that has them.
    shi_lin = careful[CHOICES["preset_shi_lin"]]
    if strongest.choice == CHOICES["preset_meta"] and not (shi_lin.changes_k0 or shi_lin.changes_conclusion):
        causes = summary["robustness"]
        counts = causes.where(by_meta=1, by_reml=1).total, causes.where(unadjusted_by_reml=1).total
        by_reml, unadjusted = _of_all(summary, *counts)
        found += (
            f" In {by_reml}, its switch from DL to REML is enough. That switch changes {unadjusted} of the "
            "conclusions before any filling too."
        )
    return found


def flags(summary: Summary) -> str:
    counts = (summary["analyses"].where(**{flag: 1}).total for flag in ("side_rules_disagree", "has_outlier"))
    sides, outliers = _of_all(summary, *counts)
    return f"The two automatic side rules disagree in {sides}, and a study is outlying in {outliers}."
