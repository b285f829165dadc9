"""The model average's normal models: no bias, PET and PEESE. Each lane has a τ of its own.

Effects are in units of the prior scale, and the favoured direction is positive.
"""

import math
from typing import NamedTuple

from trimfill.arrays import Floats
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.lanes import (
    Lanes,
    at_least,
    at_most,
    exp,
    if_less,
    largest,
    log,
    scaled_tail,
    spread,
    sqrt,
)

# The kinds of model. Selection stands for the six weight functions together.
NO_BIAS, SELECTION, PET, PEESE = range(4)
_PEESE_SCALE = 5.0
# The trapezoid rule for log λ in `log_slope_ratio`.
_FIRST_PRECISION, _LOG_STEP = 7.0, 1.3
_SHRINK = math.exp(-_LOG_STEP)


class Studies(NamedTuple):
    y: Floats
    se: Floats
    # The effect with the least SE. Residuals are taken from it, so that rounding cannot swamp its own.
    anchor: float


class Normal(NamedTuple):
    """Given τ and no bias, μ is N(`mean`, `sd`²), and the data have the marginal `log_likelihood`.

    With x the predictor of PET or PEESE and weights 1/(v + τ²), the rest are Σwx, Σwx² and Σwx(y − mean).
    """

    tau: Lanes
    mean: Lanes
    sd: Lanes
    log_likelihood: Lanes
    sum_x: Lanes
    sum_xx: Lanes
    sum_xy: Lanes


@helper
def fit_normal(studies: Studies, tau: Lanes, kind: int, has_effect: bool) -> Normal:
    """μ is N(0, 1) beforehand if the model has an effect, and otherwise 0."""
    y, se, tau2 = studies.y, studies.se, tau * tau
    anchor, precision, shift = 0.0, spread(1.0), spread(0.0)
    if has_effect:
        anchor = studies.anchor
        for i in range(len(y)):
            w = 1.0 / (se[i] * se[i] + tau2)
            precision, shift = precision + w, shift + w * (y[i] - anchor)
        shift = (shift - anchor) / precision
    mean = anchor + shift
    deviance, product = mean * mean + log(precision), spread(1.0)
    sum_x = sum_xx = sum_xy = spread(0.0)
    for i in range(len(y)):
        w, residual = 1.0 / (se[i] * se[i] + tau2), (y[i] - anchor) - shift
        deviance, product = deviance + w * residual * residual, product * w
        # Three weights cannot overflow.
        if i % 3 == 2 or i == len(y) - 1:
            deviance, product = deviance - log(product), spread(1.0)
        x = _PEESE_SCALE * se[i] * se[i] if kind == PEESE else se[i]
        sum_x, sum_xx, sum_xy = sum_x + w * x, sum_xx + w * x * x, sum_xy + w * x * residual
    sd = 1.0 / sqrt(precision) if has_effect else spread(0.0)
    return Normal(tau, mean, sd, -0.5 * deviance, sum_x, sum_xx, sum_xy)


@inlined
def log_slope_ratio(normal: Normal, u: float) -> Lanes:
    """The log Bayes factor of PET or PEESE against no bias, at μ = mean + u × sd.

    It is the mean of exp(bβ − cβ²/2) over a half-Cauchy β. Such a β is half-normal with a precision λ that is
    χ² with one degree of freedom. Given λ the mean has a closed form. That leaves an integral over log λ.
    """
    b, c = normal.sum_xy - u * normal.sd * normal.sum_x, normal.sum_xx
    best_slope = at_least(b, 0.0) / c
    peak = 0.5 * best_slope * b
    below_peak = exp(0.0 - peak)
    # Below this λ the integrand is in proportion to λ, and the rest of the sum is a geometric series.
    last = 0.3 / largest(at_least(1.0 + best_slope * best_slope, at_most(1.0 / c, 1e4)))
    precision, total, term = _FIRST_PRECISION, spread(0.0), spread(0.0)
    while precision > max(last * _SHRINK, 1e-280):
        sd = 1.0 / sqrt(precision + c)
        tail = scaled_tail(b * sd) * below_peak
        given = if_less(0.0, b, exp(-precision * peak * sd * sd) - tail, tail)
        term = precision * math.exp(-0.5 * precision) * sd * given
        total, precision = total + term, precision * _SHRINK
    total = total + term * (_SHRINK / (1 - _SHRINK))
    return peak + log(at_least(total * (_LOG_STEP * math.sqrt(2 / math.pi)), 1e-300))
