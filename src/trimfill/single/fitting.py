"""`trim_and_fill`: one meta-analysis, as a batch of one."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.methods.batch import as_floats, batch_of_equals, check_effects, check_size
from trimfill.methods.effect_sizes import COUNTS
from trimfill.methods.options import DEFAULT_SEED, Resampling, estimator_name, fit_options
from trimfill.methods.trials import Trials, trials_of
from trimfill.single.result import TrimFillResult, fit_estimators


def trim_and_fill(
    yi: Any,
    vi: Any = None,
    *,
    sei: Any = None,
    labels: Iterable[object] | None = None,
    estimator: str = "L0",
    side: str | None = None,
    method: str | None = None,
    iter_method: str | None = None,
    pool_method: str | None = None,
    preset: str | None = None,
    level: float = 95,
    max_iter: int = 100,
    resamples: int = 0,
    seed: int = DEFAULT_SEED,
    analysis_id: str = "",
    trials: Any = None,
) -> TrimFillResult:
    """Estimate how many studies a meta-analysis is missing, impute them, and pool again.

    Args:
        yi: Effect sizes; logs, for ratios.
        vi: Their variances. Give these or `sei`, the standard errors.
        labels: Names of the studies. The default is 1, 2, 3 and so on.
        estimator: R0, L0 or Q0; or Stata's run, linear, quadratic.
        side: Where studies are missing: left, right, or found by the rule auto (the default) or egger.
        method: The τ² method: EE, DL (the default), REML, ML, PM, SJ, HE or HS; or Stata's names.
        iter_method: The method for trimming, if it differs.
        pool_method: The method for the pooled effects, if it differs.
        preset: The side rule and methods of shi-lin, metafor, stata or meta. Other options override it.
        level: The confidence level, as 95 or 0.95.
        max_iter: The most passes to make.
        resamples: How many resamples to draw for the P value of k0.
        seed: With `analysis_id`, fixes the resamples. The same two give the same P as a database run.
        trials: A frame or mapping with the `events1`, `n1`, `events2` and `n2` behind each effect; or, for
            SMDs, `n1` and `n2`. With `resamples`, it gives `p_redrawn`.

    Raises:
        TrimfillError: The data or an option cannot be used.

    Examples:
        >>> import trimfill
        >>> fit = trimfill.trim_and_fill([0.1, 0.2, 0.2, 0.5, 0.9], [0.01, 0.02, 0.04, 0.09, 0.16])
        >>> fit.k0, fit.side, round(fit.observed.theta, 3), round(fit.adjusted.theta, 3)
        (3, 'left', 0.214, 0.138)
    """
    options = fit_options(
        preset=preset,
        side=side,
        method=method,
        iter_method=iter_method,
        pool_method=pool_method,
        level=level,
        max_iter=max_iter,
    )
    name = estimator_name(estimator)
    effects, variances, names = _checked(yi, vi, sei, labels)
    behind = None if trials is None else _checked_trials(trials, effects, variances)
    resampling = Resampling(resamples, seed)
    return fit_estimators(effects, variances, names, options, resampling, analysis_id, behind)[name]


def _checked_trials(trials: Any, yi: Floats, vi: Floats) -> Trials:
    if not isinstance(trials, pd.DataFrame | Mapping) or "n1" not in trials or "n2" not in trials:
        raise TrimfillError(
            "trials must be a frame or mapping with events1, n1, events2 and n2, or n1 and n2"
        )
    given = [name for name in COUNTS if name in trials]
    columns = {name: as_floats(trials[name], name, lambda row: f"study {row + 1}") for name in given}
    for name, values in columns.items():
        if len(values) != len(yi):
            raise TrimfillError(f"yi has {len(yi)} values but {name} has {len(values)}: the lengths differ")
    found = trials_of(batch_of_equals(yi[None], vi[None], [""]), pd.DataFrame(columns))
    if not found.measures[0]:
        warnings.warn(
            "there is no p_redrawn: the effects are neither those of the trials' 2×2 tables, nor SMDs with "
            "the variances that follow from n1 and n2",
            TrimfillWarning,
            stacklevel=3,
        )
    return found


def _checked(
    yi: Any, vi: Any, sei: Any, labels: Iterable[object] | None
) -> tuple[Floats, Floats, tuple[str, ...]]:
    if (vi is None) == (sei is None):
        raise TrimfillError("give either vi, the variances, or sei, the standard errors")
    if labels is not None and not pd.api.types.is_list_like(labels):
        raise TrimfillError("labels must be a sequence of names, one for each study")
    names = () if labels is None else tuple(map(str, labels))

    def place(row: int) -> str:
        return f"study {row + 1}" + (f" ({names[row]})" if row < len(names) else "")

    spread_name = "vi" if sei is None else "sei"
    effects, spread = as_floats(yi, "yi", place), as_floats(vi if sei is None else sei, spread_name, place)
    if len(spread) != len(effects):
        raise TrimfillError(
            f"yi has {len(effects)} values but {spread_name} has {len(spread)}: the lengths differ"
        )
    if labels is not None and len(names) != len(effects):
        raise TrimfillError(f"yi has {len(effects)} values but labels has {len(names)}: the lengths differ")
    if sei is not None:
        for row in np.flatnonzero(spread <= 0)[:1]:
            raise TrimfillError(
                f"{place(int(row))}: the standard error is {spread[row]:g}, but must be positive"
            )
        with np.errstate(over="ignore"):
            spread = spread**2
    check_effects(effects, spread, place)
    check_size(len(effects), "the meta-analysis")
    _warn_of_unlike_indexes({"yi": yi, "vi": vi, "sei": sei, "labels": labels})
    return effects, spread, names or tuple(str(row + 1) for row in range(len(effects)))


def _warn_of_unlike_indexes(given: dict[str, Any]) -> None:
    indexes = {name: values.index for name, values in given.items() if isinstance(values, pd.Series)}
    for first, second in pairwise(indexes):
        if not indexes[first].equals(indexes[second]):
            warnings.warn(
                f"{first} and {second} have different indexes, and were paired by position; "
                f"to pair them by index, give {second}.reindex({first}.index)",
                TrimfillWarning,
                stacklevel=4,
            )
