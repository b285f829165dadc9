"""Every method's estimate side by side, to be held against a truth."""

from typing import NamedTuple

import numpy as np

from trimfill.arrays import Flags, Floats
from trimfill.kernels import codes
from trimfill.kernels.adjusting import Adjusted
from trimfill.kernels.fitting import Fits
from trimfill.methods.adjustments import t_quantile


class Estimates(NamedTuple):
    """Arrays by meta-analysis, then by method in the order of `TITLES`."""

    theta: Floats
    se: Floats
    df: Floats
    # Where a method has no estimate, the unadjusted one stands in.
    stood_in: Flags

    def margin(self, confidence: float) -> Floats:
        """Half the width of the interval that has this share of confidence."""
        return t_quantile(self.df, 0.5 + confidence / 2) * self.se


def side_by_side(fits: Fits, adjusted: Adjusted) -> Estimates:
    pooled = np.concatenate([fits.observed[:, None], fits.adjusted], axis=1)
    theta = np.hstack([pooled[:, :, codes.THETA], adjusted.theta])
    se = np.hstack([pooled[:, :, codes.SE], adjusted.se])
    df = np.hstack([np.full(pooled.shape[:2], np.inf), adjusted.df])
    absent = np.isnan(theta)
    return Estimates(np.where(absent, theta[:, :1], theta), np.where(absent, se[:, :1], se), df, absent)
