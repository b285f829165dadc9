"""The maximum of the one-step selection model's likelihood.

With τ² fixed the model is an exponential family in θ and log w, so it has one peak. Over τ² it can have
several. So τ² is scanned upwards from 0, each peak is refined, and the highest is kept.
"""

import math
from typing import NamedTuple

from trimfill.arrays import Floats
from trimfill.kernels.jit import helper
from trimfill.kernels.selection_likelihood import MOST_STEPS, Tails, log_likelihood, slopes_at, towards_peak

# Searches stop when Newton's step promises less than this gain in twice the log likelihood.
_ROUGH, _EXACT = 1e-3, 1e-17
# The scan raises min(v) + τ² by a share between these two: short where the score is near zero, since
# only there can it cross and come back unseen.
_SHORTEST_STEP, _LONGEST_STEP = 0.2, 2.0
# A rough score this near zero may have the wrong sign.
_IN_DOUBT = 0.02
_LARGEST_TAU2 = 1e100


class Ridge(NamedTuple):
    """The best θ and w at one τ². Derivatives in τ² are along the ridge, in units of min(v) + τ²."""

    tau2: float
    theta: float
    log_w: float
    score: float
    curvature: float
    # How θ moves with τ², and its variance while τ² is held; both in the data's units.
    drift: float
    variance: float


@helper
def fit_selection(y: Floats, v: Floats, start: float, tails: Tails) -> tuple[Ridge, float, float]:
    """The highest peak, the SE of its θ, and its log likelihood. Each side of the step must have a study."""
    n, smallest, squares = len(y), v[0], 0.0
    for i in range(n):
        smallest, squares = min(smallest, v[i]), squares + (y[i] - start) * (y[i] - start)
    # Selection can hide spread, so the scan goes well past what is seen, and on while the likelihood rises.
    ceiling = 4.0 * squares / n
    best = low = _climb(y, v, 0.0, smallest, Ridge(0.0, start, 0.0, 0.0, 0.0, 0.0, 0.0), _EXACT, tails)
    highest = log_likelihood(y, v, best.theta, 0.0, best.log_w, tails)
    while low.tau2 <= ceiling or (low.score > 0.0 and low.tau2 < _LARGEST_TAU2):
        share = min(max(2.0 * math.sqrt(abs(low.score)), _SHORTEST_STEP), _LONGEST_STEP)
        high = _climb(y, v, low.tau2 + share * (low.tau2 + smallest), smallest, low, _ROUGH, tails)
        if abs(high.score) < _IN_DOUBT:
            high = _climb(y, v, high.tau2, smallest, high, _EXACT, tails)
        if low.score > 0.0 >= high.score:
            peak = _refine(y, v, smallest, low, high.tau2, tails)
            height = log_likelihood(y, v, peak.theta, peak.tau2, peak.log_w, tails)
            if height > highest:
                best, highest = peak, height
        low = high
    variance = best.variance
    if best.tau2 > 0.0 and best.curvature < 0.0:
        shift = best.drift * (best.tau2 + smallest)
        variance -= shift * shift / best.curvature
    return best, math.sqrt(variance), highest


@helper
def _refine(y: Floats, v: Floats, smallest: float, at: Ridge, high: float, tails: Tails) -> Ridge:
    """The peak between a point where the likelihood rises and a τ² where it falls."""
    low = at.tau2
    for _ in range(MOST_STEPS):
        unit = at.tau2 + smallest
        tau2 = towards_peak(at.tau2, at.score * unit, at.curvature, low, high)
        at = _climb(y, v, tau2, smallest, at, _EXACT, tails)
        if at.score * at.score <= -_EXACT * at.curvature or high - low <= 1e-12 * unit:
            break
        low, high = (tau2, high) if at.score > 0.0 else (low, tau2)
    return at


@helper
def _climb(
    y: Floats, v: Floats, tau2: float, smallest: float, near: Ridge, tolerance: float, tails: Tails
) -> Ridge:
    """The ridge at `tau2`, from a point of it nearby."""
    unit = tau2 + smallest
    scale = math.sqrt(unit)
    theta, log_w = near.theta + near.drift * (tau2 - near.tau2), near.log_w
    low, high, reach = -math.inf, math.inf, scale + math.sqrt(v[0]) + abs(y[0] - near.theta)
    theta = min(max(theta, near.theta - reach), near.theta + reach)
    for steps in range(1, MOST_STEPS + 1):
        slopes = slopes_at(y, v, theta, tau2, unit, log_w, tails)
        log_w = slopes.log_w
        # Where the likelihood rises steeply with τ² there is no peak, and less precision will do.
        enough = tolerance + _ROUGH * max(slopes.u - len(y), 0.0)
        if slopes.t * slopes.t <= -enough * slopes.tt or steps == MOST_STEPS:
            break
        low, high = (theta, high) if slopes.t > 0.0 else (low, theta)
        # Until the peak is bracketed, a step may go only so far; that distance doubles.
        reach *= 2.0
        guess = towards_peak(
            theta, slopes.t * scale, slopes.tt, max(low, theta - reach), min(high, theta + reach)
        )
        if not low < guess < high:
            break
        theta = guess
    # Rounding can flatten the curvature only when studies lie millions of SEs from the step.
    information = -slopes.tt if slopes.tt < -1e-30 else 1.0
    drift = slopes.tu / information
    score, curvature = slopes.u + drift * slopes.t, slopes.uu + drift * slopes.tu
    return Ridge(tau2, theta, log_w, score, curvature, drift / scale, unit / information)
