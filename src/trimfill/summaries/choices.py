"""How much the results depend on each choice, and where."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from trimfill.corpus.groups import SIZE_BANDS
from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES, POSITION, REFIT_COLUMNS, Refits
from trimfill.methods.findings import GAINS, LOSES
from trimfill.summaries import robustness
from trimfill.summaries.significance import TESTS, cells_of
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, share, table

I2_BANDS = {"0%": 0.0, "up to 50%": 1e-9, "50% to 75%": 50.0, "75% or more": 75.0}
OTHER_ESTIMATOR, OPPOSITE_SIDE = "This estimator in place of L0", "Forced to the opposite side"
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
            forced=refits.forced,
            changes_k0=refits.changes_k0,
            changes_conclusion=refits.changes_conclusion,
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
    return [
        robustness.audit_significant(summary),
        robustness.audit_causes(summary),
        audit_verdicts(summary),
        audit_choices(summary),
        _by_band(summary, "size", SIZE_BANDS, "Studies", "by_size", "Results by the number of studies"),
        _by_band(summary, "i2", I2_BANDS, "I²", "by_heterogeneity", "Results by heterogeneity"),
    ]


class Effect(NamedTuple):
    """What one choice does under one estimator."""

    choice: str
    estimator: int
    analyses: int
    changes_k0: int
    changes_conclusion: int


def effects_of_choices(summary: Summary) -> list[Effect]:
    def effect(choice: str, estimator: int, refits: Tally) -> Effect:
        own = refits.where(estimator=estimator)
        changed = own.where(changes_k0=1).total, own.where(changes_conclusion=1).total
        return Effect(choice, estimator, own.total, *changed)

    careful, forced = summary["choices"].where(forced=0), summary["choices"].where(forced=1)
    by_choice = {
        words: careful.where(choice=POSITION[name])
        for name, words in CHOICES.items()
        if name not in ("baseline", "side_left", "side_right")
    }
    sides = [POSITION["side_left"], POSITION["side_right"]]
    by_choice[OPPOSITE_SIDE] = forced.only(np.isin(forced["choice"], sides))
    found = [effect(OTHER_ESTIMATOR, estimator, summary["estimators"]) for estimator in (codes.R0, codes.Q0)]
    return found + [effect(choice, code, by_choice[choice]) for choice, code in product(by_choice, range(3))]


def audit_choices(summary: Summary) -> Table:
    rows = []
    for choice, estimator, analyses, *changes in effects_of_choices(summary):
        labels = [choice, "forced" if choice == OPPOSITE_SIDE else "careful", codes.ESTIMATORS[estimator]]
        rows.append([*labels, analyses, *(share(count, analyses) for count in changes)])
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
    return summary.table_by_type("audit_verdicts", title, summary["analyses"], robustness.shares_of(findings))


def _by_band(summary: Summary, key: str, bands: Iterable[str], heading: str, name: str, title: str) -> Table:
    rows = []
    for (band, words), (code, estimator) in product(enumerate(bands), enumerate(codes.ESTIMATORS)):
        fits = summary["strata"].where(estimator=code, **{key: band})
        if fits.total:
            changes = [fits.percent(cell=LOSES), fits.percent(cell=GAINS), fits.percent(fragile=1)]
            rows.append([words, estimator, fits.total, fits.percent(filled=1), *changes])
    columns = {
        key: heading,
        **ESTIMATOR,
        **ANALYSES,
        "filled_percent": "k0 > 0",
        "loses_percent": "Loses significance",
        "gains_percent": "Becomes significant",
        "verdict_changes_percent": "Verdict: changes",
    }
    note = "Significance is that of the overall effect. The verdict covers all three estimators."
    return table(name, title, columns, rows, note)
