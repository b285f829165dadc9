"""How much the results depend on each choice, and where."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES, POSITION
from trimfill.report.study_tables import ANALYSES, ESTIMATOR, GAINS, LOSES, TYPE
from trimfill.report.summary import Summary
from trimfill.report.tallies import I2_BANDS, SHIFT_STEPS, SIZE_BANDS
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, number, percent, share, table

OTHER_ESTIMATOR, OPPOSITE_SIDE = "This estimator in place of L0", "Forced to the opposite side"
_FORCED, _K0, _CONCLUSION = 4, 2, 1


@dataclass(frozen=True)
class Effect:
    """What one choice does under one estimator."""

    choice: str
    estimator: int
    analyses: int
    changes_k0: int
    changes_conclusion: int


def effects_of_choices(summary: Summary) -> list[Effect]:
    def effect(choice: str, estimator: int, refits: Tally) -> Effect:
        changed = (refits.only(refits["outcome"] & bit > 0).total for bit in (_K0, _CONCLUSION))
        return Effect(choice, estimator, refits.total, *changed)

    found = []
    for estimator in (codes.R0, codes.Q0):
        fits = summary["estimators"].where(estimator=estimator)
        found.append(
            Effect(
                OTHER_ESTIMATOR,
                estimator,
                fits.total,
                fits.where(changes_k0=1).total,
                fits.where(changes_conclusion=1).total,
            )
        )
    every = summary["choices"]
    careful, forced = every.only(every["outcome"] < _FORCED), every.only(every["outcome"] >= _FORCED)
    for name, estimator in product(CHOICES, range(3)):
        if name not in ("baseline", "side_left", "side_right"):
            found.append(
                effect(CHOICES[name], estimator, careful.where(choice=POSITION[name], estimator=estimator))
            )
    opposite = forced.only(np.isin(forced["choice"], [POSITION["side_left"], POSITION["side_right"]]))
    return found + [
        effect(OPPOSITE_SIDE, estimator, opposite.where(estimator=estimator)) for estimator in range(3)
    ]


def audit_choices(summary: Summary) -> Table:
    rows = (
        [
            each.choice,
            "forced" if each.choice == OPPOSITE_SIDE else "careful",
            codes.ESTIMATORS[each.estimator],
            each.analyses,
            share(each.changes_k0, each.analyses),
            share(each.changes_conclusion, each.analyses),
        ]
        for each in effects_of_choices(summary)
    )
    columns = {"choice": "Choice", "kind": "Kind", **ESTIMATOR, **ANALYSES}
    columns |= {"changes_k0": "Changes k0", "changes_conclusion": "Changes the conclusion"}
    note = (
        f"A conclusion is whether the adjusted effect is significant at {summary.settings['alpha']:g}, "
        "and if so its sign. "
        "Each refit is compared with the same estimator as run, "
        "so a choice that the run itself made changes nothing."
    )
    return table("audit_choices", "How often each choice changes k0 and the conclusion", columns, rows, note)


def audit_verdicts(summary: Summary) -> Table:
    findings = {
        "The conclusion survives every careful choice": {"changes": 0},
        "It changes under some careful choice, or estimator": {"changes": 1},
        "It changes under some careful choice, with L0 throughout": {"changes_with_l0": 1},
        "It changes when the opposite side is forced": {"changes_if_forced": 1},
        "The two side rules disagree": {"side_rules_disagree": 1},
        "The side was given by the user": {"side_given": 1},
        "A study is outlying": {"has_outlier": 1},
        "The order of tied rows changes a k0": {"order_dependent": 1},
        "A study label is repeated": {"repeated_labels": 1},
        "The same data recur in the review": {"repeated_data": 1},
    }
    groups = [summary["analyses"].where(type=kind) for kind, _ in summary.types_and_all]
    rows = (
        [words, *(share(group.where(**keys).total, group.total) for group in groups)]
        for words, keys in findings.items()
    )
    columns = {"finding": "Finding"} | {
        name.replace("-", "_"): name.capitalize() for _, name in summary.types_and_all
    }
    return table("audit_verdicts", "The audit's verdicts and flags", columns, rows)


def adjustment_size(summary: Summary) -> Table:
    rows = []
    for (kind, name), estimator in product(summary.types, range(3)):
        fits = summary["shifts"].where(type=kind, estimator=estimator, filled=1)
        sizes = [
            number(fits.quantile("shift", part) / SHIFT_STEPS if fits.total else None, 2)
            for part in (0.5, 0.9)
        ]
        shares = [fits.only(fits["shift"] > SHIFT_STEPS).total, fits.where(toward_null=1).total]
        rows.append(
            [
                name,
                codes.ESTIMATORS[estimator],
                fits.total,
                *sizes,
                *(share(part, fits.total) for part in shares),
            ]
        )
    columns = {
        **TYPE,
        **ESTIMATOR,
        "filled": "With k0 > 0",
        "median": "Median",
        "percentile_90": "90th percentile",
    }
    columns |= {"over_one_se": "Over one SE", "toward_null": "Toward no effect"}
    note = (
        "How far the pooled effect moves where studies are imputed, "
        "in standard errors of the observed effect."
    )
    return table("adjustment_size", "The size of the adjustment", columns, rows, note)


def _by_band(summary: Summary, key: str, bands: list[str], name: str, title: str, heading: str) -> Table:
    rows = []
    for (band, words), estimator in product(enumerate(bands), range(3)):
        fits = summary["strata"].where(estimator=estimator, **{key: band})
        parts = (fits.where(filled=1), fits.where(cell=LOSES), fits.where(cell=GAINS), fits.where(fragile=1))
        if fits.total:
            rows.append(
                [
                    words,
                    codes.ESTIMATORS[estimator],
                    fits.total,
                    *(percent(part.total, fits.total) for part in parts),
                ]
            )
    columns = {
        key: heading,
        **ESTIMATOR,
        **ANALYSES,
        "filled_percent": "k0 > 0",
        "loses_percent": "Loses significance",
    }
    columns |= {"gains_percent": "Becomes significant", "verdict_changes_percent": "Verdict: changes"}
    return table(
        name,
        title,
        columns,
        rows,
        "Significance is that of the overall effect. The verdict covers all three estimators.",
    )


def by_size(summary: Summary) -> Table:
    return _by_band(
        summary, "size", list(SIZE_BANDS), "by_size", "Results by the number of studies", "Studies"
    )


def by_heterogeneity(summary: Summary) -> Table:
    return _by_band(summary, "i2", list(I2_BANDS), "by_heterogeneity", "Results by heterogeneity", "I²")


def accuracy(summary: Summary) -> Table:
    rows = []
    for suppressed, estimator in product((0, 1), range(3)):
        fits = summary["truth"].where(suppressed=suppressed, estimator=estimator)
        errors = [number(fits.mean(fits["error"]), 2), number(np.sqrt(fits.mean(fits["error"] ** 2)), 2)]
        side = percent(fits.where(side_found=1).total, fits.total) if suppressed else None
        covered = [
            percent(fits.where(**{key: 1}).total, fits.total) for key in ("covers_before", "covers_after")
        ]
        exact = percent(fits.where(error=0).total, fits.total)
        rows.append(
            [
                ("none", "some")[suppressed],
                codes.ESTIMATORS[estimator],
                fits.total,
                *errors,
                exact,
                side,
                *covered,
            ]
        )
    columns = {
        "suppressed": "Suppressed",
        **ESTIMATOR,
        **ANALYSES,
        "bias": "Bias of k0",
        "rmse": "RMSE",
        "exact_percent": "Exact",
    }
    columns |= {
        "side_found_percent": "Side found",
        "coverage_before_percent": "Coverage before",
        "coverage_after_percent": "After",
    }
    note = f"Coverage is how often the {summary.settings['level']:g}% interval holds the true effect."
    return table("accuracy", "Each estimator against the known truth", columns, rows, note)
