"""Duval and Tweedie's (2000) estimators of k0, the number of missing studies, and their standard errors."""

import math

from trimfill.arrays import Floats, Ints
from trimfill.kernels.codes import L0, R0
from trimfill.kernels.jit import helper, inlined, kernel
from trimfill.kernels.ordering import count_below


@inlined
def tie_tolerance(y: Floats) -> float:
    """Differences among the sorted effects `y` that are smaller than this are rounding noise."""
    low, high = y[0], y[len(y) - 1]
    return float(1e-12 * (high - low) + 1e-15 * max(abs(low), abs(high)))


@inlined
def signed_ranks(y: Floats, theta: float) -> tuple[int, int]:
    """T, the sum of the positive ranks of |y − θ|, and γ, the run of positive ranks at the top.

    `y` is sorted, so a study above θ outranks all before it, except those below its mirror image.
    """
    noise = tie_tolerance(y)
    t = gamma = 0
    for i in range(len(y) - 1, -1, -1):
        if y[i] - theta <= noise:
            break
        further = count_below(y, theta - (y[i] - theta) - noise)
        t += i + 1 - further
        gamma += further == 0
    return t, gamma


@inlined
def estimate_k0(estimator: int, n: int, t: int, gamma: int) -> tuple[float, bool]:
    """Equations (1) to (3), unrounded, and whether Q0 needed Shi and Lin's revision."""
    if estimator == R0:
        return gamma - 1.0, False
    if estimator == L0:
        return (4.0 * t - n * (n + 1.0)) / (2.0 * n - 1.0), False
    under_root = 2.0 * n * n - 4.0 * t + 0.25
    return n - 0.5 - math.sqrt(max(under_root, 0.25)), under_root < 0.0


@inlined
def round_k0(k0: float, n: int) -> int:
    return min(int(max(k0, 0.0) + 0.5), n - 1)


@helper
def se_k0(estimator: int, n: int, k0: float) -> float:
    """Equations (4) to (6) at the unrounded estimate; NaN where the variance is not a positive number."""
    if estimator == R0:
        return math.sqrt(2.0 * max(k0, 0.0) + 2.0)
    var_t = (
        n * (n + 1.0) * (2.0 * n + 1.0)
        + k0 * (10.0 * k0 * k0 + 27.0 * k0 + 17.0)
        + n * k0 * (6.0 * n - 18.0 * k0 - 18.0)
    ) / 24.0
    if estimator == L0:
        variance = 16.0 * var_t / ((2.0 * n - 1.0) * (2.0 * n - 1.0))
    else:
        variance = 4.0 * var_t / ((n - 0.5) * (n - 0.5) - k0 * (2.0 * n - k0 - 1.0))
    return math.sqrt(variance) if 0.0 <= variance < math.inf else math.nan


@kernel
def k0_about_known_centre(sorted_effects: Floats, theta: float, k0: Ints) -> None:
    """All three estimators without iteration, for each row of effects, when θ is known."""
    n = sorted_effects.shape[1]
    for row in range(len(sorted_effects)):
        t, gamma = signed_ranks(sorted_effects[row], theta)
        for estimator in range(3):
            k0[row, estimator] = round_k0(estimate_k0(estimator, n, t, gamma)[0], n)
