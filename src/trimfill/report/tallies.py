"""Reduce a group of partitions to the tallies that every summary is made from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Ints
from trimfill.kernels import codes
from trimfill.methods.choices import CHOICES, Refits
from trimfill.summaries.tally import Tally

SIZE_BANDS = {"under 10": 0, "10 to 19": 10, "20 to 49": 20, "50 or more": 50}
I2_BANDS = {"0%": 0.0, "up to 50%": 1e-9, "50% to 75%": 50.0, "75% or more": 75.0}
TESTS = (*codes.TESTS, "hybrid")
# A cell of Table 3 is 2 × (significant before) + (significant after), or this.
NOT_CONVERGED = 4
NO_P = -1
# The adjustment is tallied in hundredths of the observed standard error.
SHIFT_STEPS = 100
_ESTIMATORS = np.arange(len(codes.ESTIMATORS))
_CASE_COLUMNS = ["analysis_id", "estimator", "n", "side", "status", "k0"]


@dataclass(frozen=True)
class Results:
    """The rows of some meta-analyses in each dataset, in one order. Only simulations have a `truth`."""

    analyses: pd.DataFrame
    fits: pd.DataFrame
    p_values: pd.DataFrame
    bias_tests: pd.DataFrame
    verdicts: pd.DataFrame
    refits: Refits
    clusters: Ints
    truth: pd.DataFrame | None


@dataclass(frozen=True)
class Tallies:
    counts: dict[str, Tally]
    not_converged: list[dict[str, Any]]

    @classmethod
    def sum(cls, parts: Iterable["Tallies"]) -> "Tallies":
        every = list(parts)
        counts = {name: Tally.sum(part.counts[name] for part in every) for name in every[0].counts}
        return cls(counts, [case for part in every for case in part.not_converged])


def tally(results: Results, alpha: float, bias_alpha: float) -> Tallies:
    kind = (results.analyses["outcome_type"] != "binary").to_numpy()[:, None]
    counts = _of_fits(results, kind, alpha) | _of_audit(results, kind) | _of_tests(results, kind, bias_alpha)
    if results.truth is not None:
        counts["truth"] = _against_truth(results.fits, results.truth)
    stuck = results.fits[results.fits["status"] != "converged"]
    cycles = [" ".join(map(str, () if cycle is None else cycle)) for cycle in stuck["cycle"]]
    cases = stuck[_CASE_COLUMNS].assign(cycle=cycles, outcome_type=kind[stuck.index // 3, 0].astype(int))
    return Tallies(counts, cases.to_dict("records"))


def _by_estimator(column: pd.Series) -> Any:
    return column.to_numpy().reshape(-1, len(codes.ESTIMATORS))


def _of_fits(results: Results, kind: Any, alpha: float) -> dict[str, Tally]:
    def fit(name: str) -> Any:
        return _by_estimator(results.fits[name])

    converged = _by_estimator(results.fits["status"] == "converged")
    cells = [
        np.where(converged, 2 * (fit(p) < alpha) + (fit(f"{p}_adj") < alpha), NOT_CONVERGED)
        for p in ("p_q", "p_theta")
    ]
    keys = {"type": kind, "estimator": _ESTIMATORS}
    change = fit("theta_adj") - fit("theta")
    return {
        "fits": Tally.of(
            **keys, k0=fit("k0"), iterations=fit("iterations"), converged=converged, revised=fit("q0_revised")
        ),
        "cells": Tally.of(
            cluster=results.clusters[:, None], **keys, test=np.arange(2)[:, None, None], cell=np.array(cells)
        ),
        "shifts": Tally.of(
            **keys,
            filled=fit("k0") > 0,
            shift=np.minimum(np.round(SHIFT_STEPS * np.abs(change) / fit("se")), 1000 * SHIFT_STEPS),
            toward_null=np.abs(fit("theta_adj")) < np.abs(fit("theta")) - 1e-9 * fit("se"),
        ),
        "strata": Tally.of(
            size=np.digitize(fit("n"), list(SIZE_BANDS.values())) - 1,
            i2=np.digitize(fit("i2"), list(I2_BANDS.values())) - 1,
            estimator=_ESTIMATORS,
            filled=fit("k0") > 0,
            cell=cells[1],
            fragile=(results.verdicts["verdict"] == "changes").to_numpy()[:, None],
        ),
    }


def _of_audit(results: Results, kind: Any) -> dict[str, Tally]:
    refits, verdicts = results.refits, results.verdicts
    flags = (
        "changes_with_l0",
        "changes_if_forced",
        "side_rules_disagree",
        "order_dependent",
        "repeated_labels",
        "repeated_data",
    )
    return {
        "choices": Tally.of(
            refits.possible,
            estimator=_ESTIMATORS[:, None],
            choice=np.arange(len(CHOICES)),
            outcome=4 * refits.forced + 2 * refits.changes_k0 + refits.changes_conclusion,
        ),
        "estimators": Tally.of(
            estimator=_ESTIMATORS,
            changes_k0=refits.k0[:, :, 0] != refits.k0[:, codes.L0, :1],
            changes_conclusion=refits.estimator_changes_conclusion,
        ),
        "analyses": Tally.of(
            type=kind[:, 0],
            changes=(verdicts["verdict"] == "changes").to_numpy(),
            has_outlier=verdicts["outliers"].to_numpy() > 0,
            side_given=_by_estimator(results.fits["side_rule"] == "given")[:, 0],
            **{name: verdicts[name].to_numpy() for name in flags},
            **{
                name: results.analyses[name].to_numpy() for name in ("identical_effects", "identical_studies")
            },
        ),
    }


def _of_tests(results: Results, kind: Any, bias_alpha: float) -> dict[str, Tally]:
    def significant(column: pd.Series) -> Any:
        p = column.to_numpy().reshape(len(kind), -1)
        return np.where(np.isnan(p), NO_P, p < bias_alpha)

    resampled = significant(results.p_values["p_resampled"])
    by_kind = np.array(
        [significant(results.bias_tests[f"p_{source}"]) for source in ("theoretical", "resampled")]
    )
    tests = np.array([TESTS.index(name) for name in results.bias_tests["test"][: by_kind.shape[2]]])
    # For each source of P values, how many meta-analyses give each pair of tests each pair of verdicts.
    says = (by_kind[:, None] == np.arange(2)[:, None, None]).astype(float)
    together = np.einsum("sami,sbmj->sabij", says, says, optimize=True)
    source, first_says, second_says, first, second = np.indices(together.shape)
    return {
        "p_values": Tally.of(
            type=kind[:, 0],
            theoretical=significant(results.p_values["p_theoretical"])[:, codes.R0],
            **dict(zip(codes.ESTIMATORS, resampled.T, strict=True)),
        ),
        "tests": Tally.of(type=kind, test=tests, theoretical=by_kind[0], resampled=by_kind[1]),
        "pairs": Tally.of(
            together,
            source=source,
            first=tests[first],
            second=tests[second],
            first_says=first_says,
            second_says=second_says,
        ),
    }


def _against_truth(fits: pd.DataFrame, truth: pd.DataFrame) -> Tally:
    k0, theta, on_right = (truth[name].to_numpy()[:, None] for name in ("k0", "theta", "on_right"))

    def covers(suffix: str) -> Any:
        return (_by_estimator(fits[f"ci_low{suffix}"]) <= theta) & (
            theta <= _by_estimator(fits[f"ci_high{suffix}"])
        )

    return Tally.of(
        estimator=_ESTIMATORS,
        suppressed=k0 > 0,
        error=_by_estimator(fits["k0"]) - k0,
        side_found=_by_estimator(fits["side"] == "right") == on_right,
        covers_before=covers(""),
        covers_after=covers("_adj"),
    )
