"""The other adjustments for publication bias: `adjust`, and the table of its results."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trimfill.arrays import Floats, Ints
from trimfill.kernels import adjustment_codes as codes
from trimfill.kernels.adjusting import Adjusted, adjust_partition, adjusting_space, empty_adjusted
from trimfill.methods.batch import Batch
from trimfill.methods.fits import named
from trimfill.methods.many import per_analysis
from trimfill.methods.options import FitOptions, fit_options

# PET gives way to PEESE when its intercept is positive with a two-sided P below this.
_PET_ALPHA = 0.1


def adjust(studies: Any, *, side: str | None = None, level: float = 95) -> Any:
    """Adjust every meta-analysis by PET-PEESE, WAAP, limit meta-analysis and the one-step selection model.

    `studies` is a pandas or Dask frame, as for `fit_many`, and the `adjustments` table is of the same kind.
    Each row has an estimate or a `reason`. The favoured direction is opposite to a `side` of left or right,
    given here or in a column; otherwise it is the sign of the DerSimonian-Laird pooled effect.
    """
    options = fit_options(side=side, level=level)
    return per_analysis(studies, lambda batch, _: adjustments_table(batch, options))


def adjust_batch(batch: Batch, rules: Ints) -> Adjusted:
    adjusted = empty_adjusted(len(batch))
    critical = t_quantile(batch.sizes.astype(np.float64) - 2, 1 - _PET_ALPHA / 2)
    adjust_partition(
        batch.yi, batch.vi, batch.offsets, rules, critical, adjusting_space(batch.largest), adjusted
    )
    return adjusted


def t_quantile(df: Floats, share: float) -> Floats:
    """Each distinct df is worked out once. An infinite one gives the normal quantile."""
    positions, distinct = pd.factorize(df.ravel())
    return np.asarray(special.stdtrit(distinct, share)[positions].reshape(df.shape))


def t_test(theta: Floats, se: Floats, df: Floats) -> Floats:
    """The two-sided P. Studies that lie exactly on the fitted line leave an SE of 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(theta == 0, 0.0, theta / se)
    return np.asarray(2 * special.stdtr(df, -np.abs(t)))


def adjustments_table(batch: Batch, options: FitOptions) -> pd.DataFrame:
    adjusted, methods = adjust_batch(batch, batch.rules(options.side)), len(codes.ADJUSTMENTS)
    theta, se, df = adjusted.theta.ravel() + 0.0, adjusted.se.ravel(), adjusted.df.ravel()
    margin = t_quantile(df, 0.5 + options.level / 200) * se
    selection = np.full((len(codes.SELECTION_COLUMNS), len(batch), methods), np.nan)
    selection[:, :, codes.SELECTION] = adjusted.selection.T
    columns = {
        "analysis_id": batch.ids.array.take(np.repeat(np.arange(len(batch)), methods)),
        "method": named(codes.ADJUSTMENTS, np.tile(np.arange(methods), len(batch))),
        "favoured": named(("positive", "negative"), np.repeat(adjusted.sign < 0, methods).astype(np.int64)),
        "theta": theta,
        "se": se,
        "ci_low": theta - margin,
        "ci_high": theta + margin,
        "p_theta": t_test(theta, se, df),
        "reason": named([*[None] * len(codes.MODELS), *codes.REASONS], adjusted.outcome.ravel()),
        "model": named([*codes.MODELS, *[None] * len(codes.REASONS)], adjusted.outcome.ravel()),
        **{name: values.ravel() for name, values in zip(codes.SELECTION_COLUMNS, selection, strict=True)},
    }
    return pd.DataFrame(columns, copy=False)
