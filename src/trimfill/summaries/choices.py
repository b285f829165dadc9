"""How much the results depend on each choice, and where."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from trimfill.corpus.groups import SIZE_BANDS
from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES, POSITION, Refits
from trimfill.methods.findings import GAINS, LOSES
from trimfill.summaries import robustness
from trimfill.summaries.significance import TESTS, cells_of
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, percent, share, table

I2_BANDS = {"0%": 0.0, "up to 50%": 1e-9, "50% to 75%": 50.0, "75% or more": 75.0}
OTHER_ESTIMATOR, OPPOSITE_SIDE = "This estimator in place of L0", "Forced to the opposite side"
_FORCED, _K0, _CONCLUSION = 4, 2, 1
REFIT_COLUMNS = ["forced", "n", "side", "k0", "theta_adj", "p_theta_adj"]
_FLAGS = "changes_with_l0 changes_if_forced side_rules_disagree order_dependent repeated_labels repeated_data"


def tally(rows: Rows) -> Tallies:
    fits = rows.frame("fits", "n i2 k0 side_rule")
    verdicts = rows.frame("verdicts", f"verdict outliers {_FLAGS}")
    refits = Refits.of(rows.read("audit", REFIT_COLUMNS), rows.settings["alpha"])
    estimators, changes = np.arange(len(codes.ESTIMATORS)), rows.grid(verdicts["verdict"] == "changes")
    return {
        "choices": Tally.of(
            refits.possible,
            estimator=estimators[:, None],
            choice=np.arange(len(CHOICES)),
            outcome=_FORCED * refits.forced
            + _K0 * refits.changes_k0
            + _CONCLUSION * refits.changes_conclusion,
        ),
        "estimators": Tally.of(
            estimator=estimators,
            changes_k0=refits.k0[:, :, 0] != refits.k0[:, codes.L0, :1],
            changes_conclusion=refits.estimator_changes_conclusion,
        ),
        "analyses": Tally.of(
            type=rows.kind,
            changes=changes,
            has_outlier=rows.grid(verdicts["outliers"] > 0),
            side_given=rows.grid(fits["side_rule"] == "given")[:, :1],
            **{name: rows.grid(verdicts[name]) for name in _FLAGS.split()},
        ),
        "robustness": robustness.tally_of(rows, refits),
        "strata": Tally.of(
            size=np.digitize(rows.grid(fits["n"]), list(SIZE_BANDS.values())) - 1,
            i2=np.digitize(rows.grid(fits["i2"]), list(I2_BANDS.values())) - 1,
            estimator=estimators,
            filled=rows.grid(fits["k0"] > 0),
            cell=cells_of(rows)[TESTS.index("overall effect")],
            fragile=changes,
        ),
    }


def tables(summary: Summary) -> list[Table]:
    headlines = robustness.audit_significant, robustness.audit_causes
    return [make(summary) for make in (*headlines, audit_verdicts, audit_choices, by_size, by_heterogeneity)]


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
    title = "The audit's verdicts and flags"
    return robustness.shares_by_type(summary, summary["analyses"], "audit_verdicts", title, findings)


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
