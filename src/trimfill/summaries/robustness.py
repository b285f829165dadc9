"""The audit's headlines: which significant effects stay so, and what lies behind the changes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Ints
from trimfill.kernels import codes
from trimfill.methods.choices import POSITION, Refits, conclusions
from trimfill.summaries.summary import Rows, Summary
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table

# Under how many careful refits an effect that was significant before filling stays so.
NONE, SOME, EVERY = range(3)
STAYS = {
    EVERY: "Stays so under every careful choice",
    SOME: "Stays so under some",
    NONE: "Stays so under none",
}


def _any(flags: Flags) -> Flags:
    """For each meta-analysis, whether any of its refits is flagged."""
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1))


def _unadjusted(audit: pd.DataFrame, refits: Refits, alpha: float) -> Ints:
    return conclusions(audit["theta"], audit["p_theta"], alpha).reshape(refits.k0.shape)


def _stays(refits: Refits, before: Ints) -> Ints:
    same = refits.conclusion == before
    return np.select([~_any(refits.careful & same), _any(refits.careful & ~same)], [NONE, SOME], EVERY)


def outcomes_in(audit: pd.DataFrame, alpha: float) -> tuple[Flags, Ints]:
    """Whether each effect was significant before filling, and under how many refits it stays as it was."""
    refits = Refits.of(audit, alpha)
    before = _unadjusted(audit, refits, alpha)[:, :1, :1]
    return _any(before != 0), _stays(refits, before)


def tally_of(rows: Rows, refits: Refits) -> Tally:
    unadjusted = _unadjusted(rows.frame("audit", "theta p_theta"), refits, rows.settings["alpha"])
    before, as_run = unadjusted[:, :1, :1], refits.conclusion[:, codes.L0, None, :1]
    lost = refits.careful & (refits.conclusion != before)
    changed = refits.careful & (refits.conclusion != as_run)
    # Q0's revision sets it to n − 1 whatever the data, and that many imputed studies can undo any result.
    at_cap = (refits.k0 == refits.n - 1) & (np.arange(3) == codes.Q0)[:, None]
    # metafor's defaults are Shi and Lin's settings with REML in place of DL.
    dl, reml, meta = (POSITION[f"preset_{name}"] for name in ("shi_lin", "metafor", "meta"))
    with_l0 = refits.conclusion[:, codes.L0]

    return Tally.of(
        type=rows.kind[:, 0],
        significant=_any(before != 0),
        stays=_stays(refits, before),
        stays_with_l0=~_any(lost[:, codes.L0]),
        lost_only_at_cap=_any(lost) & ~_any(lost & ~at_cap),
        never_significant=~_any(refits.careful & (refits.conclusion != 0)),
        changes=_any(changed),
        changes_only_at_cap=_any(changed) & ~_any(changed & ~at_cap),
        by_meta=with_l0[:, meta] != with_l0[:, dl],
        by_reml=with_l0[:, reml] != with_l0[:, dl],
        unadjusted_by_reml=unadjusted[:, 0, reml] != unadjusted[:, 0, dl],
    )


def shares_of(findings: dict[str, dict[str, int]]) -> Callable[[Tally], dict[str, Cell]]:
    """For `Summary.table_by_type`, from the keys that pick out each finding."""
    return lambda tally: {words: tally.share(**keys) for words, keys in findings.items()}


def audit_significant(summary: Summary) -> Table:
    findings = {
        "Significant before filling": {},
        **{words: {"stays": stays} for stays, words in STAYS.items()},
        "Stays so under every careful choice, with L0 throughout": {"stays_with_l0": 1},
        "Is lost only where Q0 is at its cap": {"lost_only_at_cap": 1},
    }
    note = (
        f"Significant at {summary.settings['alpha']:g}, and in the same direction. The choices include the "
        "estimator. Q0's cap is n − 1 imputed studies for n observed."
    )
    title = "What becomes of the effects that were significant before filling"
    significant = summary["robustness"].where(significant=1)
    return summary.table_by_type("audit_significant", title, significant, shares_of(findings), note)


def audit_causes(summary: Summary) -> Table:
    findings = {
        "The conclusion survives, as significant": {"changes": 0, "never_significant": 0},
        "It survives, as significant under no choice": {"never_significant": 1},
        "It changes only where Q0 is at its cap": {"changes_only_at_cap": 1},
        "It changes otherwise": {"changes": 1, "changes_only_at_cap": 0},
        "With L0, meta's defaults change it, and so does REML alone": {"by_meta": 1, "by_reml": 1},
        "With L0, meta's defaults change it, but REML alone does not": {"by_meta": 1, "by_reml": 0},
        "REML changes the conclusion before any filling": {"unadjusted_by_reml": 1},
    }
    note = (
        "The first four rows add up to all the meta-analyses. The last three compare with Shi and Lin's "
        "settings, which use DL. meta's defaults also trim with equal effects, and take Egger's side."
    )
    title = "What lies behind the verdicts"
    return summary.table_by_type("audit_causes", title, summary["robustness"], shares_of(findings), note)
