"""The sentences that open the report, made from the results."""

from trimfill.kernels import codes
from trimfill.summaries.choices import OPPOSITE_SIDE, OTHER_ESTIMATOR, effects_of_choices
from trimfill.summaries.significance import GAINS, LOSES
from trimfill.summaries.summary import Summary
from trimfill.text import counted, listed

# Below this, a percentage says less than a count.
_FEWEST_FOR_PERCENTAGES = 50


def findings(summary: Summary) -> list[str]:
    total = summary.flow.analyses

    def part(count: int) -> str:
        return f"{count / total:.1%}" if total >= _FEWEST_FOR_PERCENTAGES else f"{count} of {total}"

    filled = [part(total - summary["fits"].where(estimator=index, k0=0).total) for index in range(3)]
    effect = summary["cells"].where(test=1, estimator=codes.L0)
    analyses = summary["analyses"]
    sentences = [
        f"Trim-and-fill imputes at least one study in {filled[codes.L0]} of the meta-analyses with L0, "
        f"{filled[codes.R0]} with R0, and {filled[codes.Q0]} with Q0.",
        f"With L0, the overall effect loses its significance in {part(effect.where(cell=LOSES).total)}, "
        f"and becomes significant in {part(effect.where(cell=GAINS).total)}.",
        "The adjusted conclusion survives every careful choice of estimator, side rule, software, "
        "outliers and row "
        f"order in {part(analyses.where(changes=0).total)}. Even with the estimator fixed at L0, "
        "another choice "
        f"changes it in {part(analyses.where(changes_with_l0=1).total)}.",
    ]
    with_l0 = [
        each
        for each in effects_of_choices(summary)
        if each.estimator == codes.L0 and each.choice not in (OTHER_ESTIMATOR, OPPOSITE_SIDE)
    ]
    strongest = max(with_l0, key=lambda each: each.changes_conclusion)
    if strongest.changes_conclusion:
        sentences.append(
            f"The choice that matters most under L0 is “{strongest.choice}”: it changes k0 in "
            f"{part(strongest.changes_k0)} and the conclusion in {part(strongest.changes_conclusion)}."
        )
    sentences.append(
        f"The two automatic side rules disagree in {part(analyses.where(side_rules_disagree=1).total)}, "
        f"and a study is outlying in {part(analyses.where(has_outlier=1).total)}."
    )
    if summary.settings["resamples"]:
        shares = [
            f"{part(summary['p_values'].where(**{name: 1}).total)} with {name}" for name in codes.ESTIMATORS
        ]
        sentences.append(
            f"By resampling, k0 is significant at {summary.settings['bias_alpha']:g} in {listed(shares)}."
        )
    if total < _FEWEST_FOR_PERCENTAGES:
        sentences[0] = sentences[0].replace(" of the meta-analyses", " meta-analyses")
    return sentences


def scope(summary: Summary) -> str:
    kinds = listed([f"{summary['analyses'].where(type=kind).total:,} {name}" for kind, name in summary.types])
    analyses = counted(summary.flow.analyses, "meta-analysis", "meta-analyses")
    return (
        f"{analyses} ({kinds}) of {summary.flow.studies:,} studies, "
        f"from {counted(summary.flow.reviews, 'review')}"
    )
