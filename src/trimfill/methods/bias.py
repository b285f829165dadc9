"""`bias_tests`: Lin's (2020) sixteen tests, Egger's t test and the hybrid, for one meta-analysis."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.methods import effect_sizes
from trimfill.methods.batch import as_floats, batch_of_frame, check_size
from trimfill.methods.bias_table import bias_table, studies_of
from trimfill.methods.effect_sizes import COUNTS
from trimfill.methods.options import DEFAULT_SEED, Resampling, bias_options, fit_options
from trimfill.methods.schemes import NEEDS, schemes_of


def bias_tests(
    studies: Any,
    *,
    resamples: int = 10_000,
    seed: int = DEFAULT_SEED,
    tests: Iterable[str] | None = None,
    hybrid_from: str = "resampled",
    scheme: str = "auto",
    estimator: str = "R0",
    side: str | None = None,
) -> pd.DataFrame:
    """Test one meta-analysis for funnel plot asymmetry.

    Args:
        studies: A frame or mapping with `yi`, `vi` and perhaps `n`; or with `events1`, `n1`, `events2`, `n2`.
        resamples: How many resamples to draw; with 0 there are theoretical P values only, and no hybrid.
        seed: With the `analysis_id` column, if there is one, fixes the resamples.
        tests: The tests to run and combine. The default runs all, and combines all but `egger`.
        hybrid_from: Whether the hybrid takes the least of the resampled or the theoretical P values.
        scheme: Resample effects (generic), new 2×2 trials (tables), or 2×2 tables as Lin does (binary). auto
            is tables for 2×2 data, and generic for the rest.
        estimator: The estimator of the `trimfill` test.
        side: Its side, as in `trim_and_fill`.

    Returns:
        A row for each test: `test`, `statistic`, `p_theoretical`, `p_resampled`, `p_mc_se`, `resamples`,
        and a `reason` where a value is missing.

    Examples:
        >>> import trimfill
        >>> studies = {"yi": [0.1, 0.2, 0.2, 0.5, 0.9], "vi": [0.01, 0.02, 0.04, 0.09, 0.16]}
        >>> trimfill.bias_tests(studies, tests=["egger"], resamples=0)["p_theoretical"].round(3).tolist()
        [0.013, nan]
    """
    options = bias_options(tests, estimator, scheme, hybrid_from)
    trimming, resampling = fit_options(side=side), Resampling(resamples, seed)
    frame = _one_meta_analysis(studies)
    batch = batch_of_frame(frame)
    if len(batch) > 1:
        raise TrimfillError(f"bias_tests takes one meta-analysis, but analysis_id names {len(batch):,}")
    observed = studies_of(batch, frame)
    insists = resampling.resamples and options.scheme in NEEDS
    if insists and next(schemes_of(batch, observed, options.scheme, seed)).name != options.scheme:
        raise TrimfillError(f"the {options.scheme} scheme needs {NEEDS[options.scheme]} for every study")
    return bias_table(batch, observed, options, trimming, resampling).drop(columns="analysis_id")


def _one_meta_analysis(studies: Any) -> pd.DataFrame:
    if not isinstance(studies, pd.DataFrame | Mapping):
        raise TrimfillError(
            f"studies must be a DataFrame or a mapping of columns, not {type(studies).__name__}"
        )
    try:
        frame = pd.DataFrame(studies).reset_index(drop=True)
    except ValueError as error:
        raise TrimfillError(f"the columns of studies do not form a table: {error}") from None
    for name in ("n", *COUNTS):
        if name in frame:
            frame[name] = as_floats(frame[name], name, lambda row: f"row {row + 1}")
    if "analysis_id" not in frame:
        frame["analysis_id"] = ""
    if "yi" not in frame and all(name in frame for name in COUNTS):
        frame = _with_log_odds_ratios(frame)
    check_size(len(frame), "the meta-analysis")
    return frame


def _with_log_odds_ratios(frame: pd.DataFrame) -> pd.DataFrame:
    tables = effect_sizes.two_by_two(*(frame[name].to_numpy() for name in COUNTS))
    kept = np.ones(len(frame), bool)
    for reason, faulty in effect_sizes.table_faults(tables).items():
        rows, words = ", ".join(str(row + 1) for row in np.flatnonzero(faulty)), reason.replace("_", " ")
        if rows and reason not in ("no_events", "only_events"):
            raise TrimfillError(f"row {rows}: the 2×2 table cannot be used ({words})")
        if rows:
            warnings.warn(f"left out row {rows}: {words} in both arms", TrimfillWarning, stacklevel=4)
        kept &= ~faulty
    yi, vi = effect_sizes.log_odds_ratio(tables)
    return frame.assign(yi=yi, vi=vi)[kept]
