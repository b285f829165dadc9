"""Resampling on one core, against the time that NumPy takes to draw the same normals and indices."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import trimfill
from benchmarks.inputs import every
from benchmarks.measure import Rows, best_of
from trimfill.kernels.codes import GENERIC_TESTS

_RESAMPLES, _ANALYSES, _ROUNDS = 10_000, 60, 7


def against_numpy(studies: pd.DataFrame) -> Rows:
    # An estimator whose k0 is 0 needs no resampling, which would flatter the figure.
    least_k0 = trimfill.fit_many(studies).groupby("analysis_id")["k0"].min()
    filled = studies[studies["analysis_id"].map(least_k0) > 0]
    cases: list[tuple[str, pd.DataFrame, Callable[[pd.DataFrame], object]]] = [
        ("R0, L0 and Q0", filled, partial(trimfill.fit_many, resamples=_RESAMPLES)),
        (
            "Generic hybrid, 7 tests",
            _complete(studies, "n"),
            partial(_hybrids, tests=GENERIC_TESTS, scheme="generic"),
        ),
        ("Hybrid of 2×2 tables, 16 tests", _complete(studies, "events1"), _hybrids),
        ("The same by Lin's scheme", _complete(studies, "events1"), partial(_hybrids, scheme="binary")),
    ]
    rows = [["Resampled", "Meta-analyses", "Mean studies", "µs a resample", "NumPy's µs", "Ratio"]]
    for name, suitable, resample in cases:
        if suitable.empty:
            continue
        some = every(max(suitable["analysis_id"].nunique() // _ANALYSES, 1), suitable)
        sizes = some.groupby("analysis_id").size()
        ours, theirs = best_of(_ROUNDS, partial(resample, some), partial(_draw, sizes.tolist()))
        each = [f"{1e6 * seconds / _RESAMPLES / len(sizes):.2f}" for seconds in (ours, theirs)]
        rows.append([name, str(len(sizes)), f"{sizes.mean():.1f}", *each, f"{ours / theirs:.1f}"])
    return rows


def _complete(studies: pd.DataFrame, column: str) -> pd.DataFrame:
    return studies[studies[column].notna().groupby(studies["analysis_id"]).transform("all")]


def _hybrids(studies: pd.DataFrame, tests: tuple[str, ...] | None = None, scheme: str = "auto") -> None:
    for _, one in studies.groupby("analysis_id"):
        trimfill.bias_tests(one, resamples=_RESAMPLES, tests=tests, scheme=scheme)


def _draw(sizes: list[int]) -> None:
    rng = np.random.default_rng(1)
    for n in sizes:
        rng.standard_normal((_RESAMPLES, n))
        rng.integers(n, size=(_RESAMPLES, n))
