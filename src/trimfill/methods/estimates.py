"""What every method is given and gives back, and the estimates of several side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from trimfill.arrays import Flags, Floats
from trimfill.kernels.adjusting import Adjusted, adjust_partition, adjusting_space, empty_adjusted
from trimfill.kernels.fitting import Fits
from trimfill.methods.batch import Batch
from trimfill.methods.fits import favoured_signs, fit_batch
from trimfill.methods.options import FitOptions

# PET gives way to PEESE when its intercept is positive with a two-sided P below this.
_PET_ALPHA = 0.1


@dataclass(frozen=True)
class Evidence:
    """The meta-analyses that a method is given. What several methods need is computed once."""

    batch: Batch
    options: FitOptions
    # For each meta-analysis, one unit of Cohen's d on its scale. Only the model average asks for them.
    prior_scales: Callable[[], Floats]

    @cached_property
    def fits(self) -> Fits:
        return fit_batch(self.batch, self.options)

    @cached_property
    def signs(self) -> Floats:
        return favoured_signs(self.batch, self.options.side)

    @cached_property
    def adjusted(self) -> Adjusted:
        """The four methods that kernels/adjusting.py fits together."""
        batch, adjusted = self.batch, empty_adjusted(len(self.batch))
        critical = t_quantile(batch.sizes.astype(float) - 2, 1 - _PET_ALPHA / 2)
        space = adjusting_space(batch.largest)
        adjust_partition(batch.yi, batch.vi, batch.offsets, self.signs, critical, space, adjusted)
        return adjusted


class Estimate(NamedTuple):
    """One method's result, by meta-analysis. `theta` is NaN where `details["reason"]` says why."""

    theta: Floats
    se: Floats
    ci_low: Floats
    ci_high: Floats
    # The interval at the level 1 − a leaves out zero where this is below a.
    p_theta: Floats
    # Further columns of the `adjustments` table.
    details: Mapping[str, Any]

    @classmethod
    def wald(
        cls, theta: Floats, se: Floats, level: float, df: Floats | None = None, **details: Any
    ) -> "Estimate":
        """With t's interval and test, or the normal ones where `df` is infinite or not given."""
        df = np.full(len(theta), np.inf) if df is None else df
        margin = t_quantile(df, 0.5 + level / 200) * se
        # Studies that lie exactly on a fitted line leave an SE of 0.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            t = np.where(theta == 0, 0.0, theta / se)
        p = 2 * special.stdtr(df, -np.abs(t))
        return cls(theta + 0.0, se, theta - margin, theta + margin, p, details)


@dataclass(frozen=True)
class Method:
    """`title` heads a row, and `phrase` stands in a sentence. A run keeps its estimates in `dataset`."""

    name: str
    title: str
    phrase: str
    estimate: Callable[[Evidence], Estimate]
    source: str = ""
    dataset: str = "adjustments"
    is_own: bool = False


class Estimates(NamedTuple):
    """Arrays by meta-analysis, then by method. Where one has no estimate, the unadjusted one stands in."""

    theta: Floats
    ci_low: Floats
    ci_high: Floats
    p_theta: Floats
    stood_in: Flags
    # Where a user's method failed, its traceback; elsewhere None.
    traceback: Any


def side_by_side(evidence: Evidence, methods: Sequence[Method]) -> Estimates:
    """The first of `methods` must be the unadjusted effect."""
    each = [method.estimate(evidence) for method in methods]
    absent = np.column_stack([np.isnan(estimate.theta) for estimate in each])

    def column(name: str) -> Floats:
        values = np.column_stack([getattr(estimate, name) for estimate in each])
        return np.where(absent, values[:, :1], values)

    traceback = np.full(absent.shape, None)
    for position in (position for position, method in enumerate(methods) if method.is_own):
        traceback[:, position] = each[position].details["traceback"].to_numpy(object, na_value=None)
    return Estimates(
        column("theta"), column("ci_low"), column("ci_high"), column("p_theta"), absent, traceback
    )


def t_quantile(df: Floats, share: float) -> Floats:
    """Each distinct df is worked out once. An infinite one gives the normal quantile."""
    positions, distinct = pd.factorize(df)
    return np.asarray(special.stdtrit(distinct, share)[positions])
