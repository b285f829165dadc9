"""The likelihood of the one-step selection model (Vevea and Hedges 1995), with its weight profiled out.

A study is N(θ, σ²) with σ² = v + τ², and is seen with the relative weight w if it lies below the step
at 1.96√v. With z = (y − θ)/σ, b = (1.96√v − θ)/σ and A = wΦ(b) + 1 − Φ(b), it adds

    log φ(z) − log σ − log A, and log w if it is below the step.

The tails are kept as logs, since w can pass any float when studies lie many SEs from the step.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats
from trimfill.kernels.jit import helper, inlined

STEP = 1.959963984540054
MOST_STEPS = 200
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
# Beyond this many SDs erfc nears underflow, and the series for Mills's ratio is exact to rounding.
_FAR = 30.0


class Tails(NamedTuple):
    """Scratch space. For each study: log(Φ(b)/(1 − Φ(b))), φ(b)/Φ(b) and φ(b)/(1 − Φ(b))."""

    log_odds: Floats
    lower: Floats
    upper: Floats


def tails_space(n: int) -> Tails:
    return Tails(np.zeros(n), np.zeros(n), np.zeros(n))


class Slopes(NamedTuple):
    """The best log w at one θ and τ², and there the first and second derivatives in θ (t) and τ² (u).

    They are free of units: θ is measured in √unit, and τ² in unit.
    """

    log_w: float
    t: float
    u: float
    tt: float
    tu: float
    uu: float


@inlined
def is_significant(y: float, v: float) -> bool:
    return y >= STEP * math.sqrt(v)


@helper
def towards_peak(x: float, slope: float, curvature: float, low: float, high: float) -> float:
    """Newton's step for a maximum between `low` and `high`, or their middle if it would leave them."""
    if curvature < 0.0 and abs(slope) < -curvature * (high - low):
        guess = x - slope / curvature
        if low < guess < high:
            return guess
    return 0.5 * (low + high)


@helper
def slopes_at(
    y: Floats, v: Floats, theta: float, tau2: float, unit: float, log_w: float, tails: Tails
) -> Slopes:
    """`log_w` is where the search for the best one starts."""
    for i in range(len(y)):
        _store_tails((STEP * math.sqrt(v[i]) - theta) / math.sqrt(v[i] + tau2), tails, i)
    log_w = _best_log_w(y, v, log_w, tails)
    t = u = tt = tu = uu = tw = uw = ww = 0.0
    for i in range(len(y)):
        sigma = math.sqrt(v[i] + tau2)
        z, b, k = (y[i] - theta) / sigma, (STEP * math.sqrt(v[i]) - theta) / sigma, math.sqrt(unit) / sigma
        below, above = _chances(log_w + tails.log_odds[i])
        # r is the derivative of log A in b; r_b and r_w are its own in b and in log w.
        r = below * tails.lower[i] - above * tails.upper[i]
        r_b, r_w = -r * (b + r), below * above * (tails.lower[i] + tails.upper[i])
        t += k * (z + r)
        u += k * k * (z * z - 1.0 + r * b) / 2.0
        tt -= k * k * (1.0 + r_b)
        tu -= k * k * k * (z + (r + r_b * b) / 2.0)
        uu -= k * k * k * k * (z * z - 0.5 + b * (3.0 * r + r_b * b) / 4.0)
        tw += k * r_w
        uw += k * k * r_w * b / 2.0
        ww += below * above
    if ww > 0.0:
        tt, tu, uu = tt + tw / ww * tw, tu + tw / ww * uw, uu + uw / ww * uw
    return Slopes(log_w, t, u, tt, tu, uu)


@helper
def log_likelihood(y: Floats, v: Floats, theta: float, tau2: float, log_w: float, tails: Tails) -> float:
    """At the point for which `slopes_at` last filled `tails`."""
    total = 0.0
    for i in range(len(y)):
        # The chance of the study's side of the step, times its density on that side. The density is
        # φ(z)/φ(b) times a ratio in `tails`, so nothing huge is subtracted.
        step, variance = STEP * math.sqrt(v[i]), v[i] + tau2
        significant = is_significant(y[i], v[i])
        against = (log_w + tails.log_odds[i]) * (1.0 if significant else -1.0)
        total -= max(against, 0.0) + math.log1p(math.exp(-abs(against))) + 0.5 * math.log(variance)
        if (step - theta if significant else theta - step) > 0.0:
            ratio = tails.upper[i] if significant else tails.lower[i]
            total += math.log(ratio) - 0.5 * (y[i] - step) * (y[i] + step - 2.0 * theta) / variance
        else:
            total += math.log1p(math.exp(-abs(tails.log_odds[i]))) - _LOG_ROOT_2PI
            total -= 0.5 * (y[i] - theta) * (y[i] - theta) / variance
    return total


@inlined
def _store_tails(b: float, tails: Tails, i: int) -> None:
    x = abs(b)
    density = math.exp(-0.5 * x * x - _LOG_ROOT_2PI)
    if x < _FAR:
        small = 0.5 * math.erfc(x / math.sqrt(2.0))
        log_odds, thin, thick = math.log((1.0 - small) / small), density / small, density / (1.0 - small)
    else:
        q = 1.0 / (x * x)
        thin = x / (1.0 - q * (1.0 - 3.0 * q * (1.0 - 5.0 * q * (1.0 - 7.0 * q * (1.0 - 9.0 * q)))))
        log_odds, thick = 0.5 * x * x + _LOG_ROOT_2PI + math.log(thin), density
    tails.log_odds[i] = math.copysign(log_odds, b)
    tails.lower[i], tails.upper[i] = (thick, thin) if b > 0.0 else (thin, thick)


@inlined
def _chances(log_odds: float) -> tuple[float, float]:
    """A chance and its complement, each exact however small."""
    odds = math.exp(-abs(log_odds))
    larger = 1.0 / (1.0 + odds)
    return (larger, odds * larger) if log_odds > 0.0 else (odds * larger, larger)


@inlined
def _best_log_w(y: Floats, v: Floats, log_w: float, tails: Tails) -> float:
    """The log w at which as many studies are expected below the step as lie there."""
    n, count = len(y), 0
    least = most = tails.log_odds[0]
    for i in range(n):
        count += not is_significant(y[i], v[i])
        least, most = min(least, tails.log_odds[i]), max(most, tails.log_odds[i])
    observed = math.log(count / (n - count))
    low, high = observed - most, observed - least
    log_w = min(max(log_w, low), high)
    for _ in range(MOST_STEPS):
        slope, curvature = float(count), 0.0
        for i in range(n):
            below, above = _chances(log_w + tails.log_odds[i])
            slope, curvature = slope - below, curvature - below * above
        if slope * slope <= -1e-9 * curvature:  # so near that one more step leaves only rounding
            return log_w - slope / curvature if curvature < 0.0 else log_w
        low, high = (log_w, high) if slope > 0.0 else (low, log_w)
        log_w = towards_peak(log_w, slope, curvature, low, high)
        if not low < log_w < high:
            break
    return log_w
