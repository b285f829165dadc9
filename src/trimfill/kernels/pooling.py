"""The between-study variance τ² by every method, and the pooled effect that follows from it.

Each function serves both the plain model (empty `x`) and the meta-regression on one predictor.
`w` is scratch space for the weights.
"""

import math

from trimfill.arrays import Floats
from trimfill.kernels.codes import DL, EE, HE, HS, I2, ML, PM, SE, SJ, TAU2, THETA, Q
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.least_squares import Line, degrees_of_freedom, fit_line, fit_line_inline, residual

_ROOT_TOLERANCE = 1e-13
_ROOT_STEPS = 200
# The likelihood can have several peaks. They are sought by steps that raise min(v) + τ² by a share between
# these two: short where the score is near zero, since only there can it cross and come back unseen.
_SHORTEST_STEP, _LONGEST_STEP = 0.02, 0.5


@inlined
def fit_model(y: Floats, v: Floats, x: Floats, method: int, w: Floats) -> tuple[Line, float, Line]:
    """The fit under `method`, its τ², and the equal-effects fit, whose `rss` is Cochran's Q."""
    n = len(y)
    equal = fit_line_inline(y, v, x, 0.0, w)
    df = degrees_of_freedom(equal, n)
    if method == EE or df < 1:
        return equal, 0.0, equal
    if method == DL:
        if equal.rss <= df:
            return equal, 0.0, equal
        tau2 = (equal.rss - df) / equal.trace_p if equal.trace_p > 0.0 else 0.0
    elif method == HS:
        tau2 = max((equal.rss - n) / equal.sum_w, 0.0)
    else:
        tau2 = _tau2_beyond_q(y, v, x, method, w)
    return fit_line_inline(y, v, x, tau2, w), tau2, equal


@helper
def pool(y: Floats, v: Floats, method: int, w: Floats, out: Floats) -> None:
    """Write θ, its SE, τ², Q and I² (a percentage) to `out`."""
    n = len(y)
    line, tau2, equal = fit_model(y, v, y[:0], method, w)
    out[THETA], out[SE], out[TAU2], out[Q] = line.mean, math.sqrt(1.0 / line.sum_w), tau2, equal.rss
    if method == EE:
        out[I2] = 100.0 * (1.0 - (n - 1) / equal.rss) if equal.rss > n - 1 else 0.0
    else:
        typical_variance = (n - 1) / equal.trace_p
        out[I2] = 100.0 * tau2 / (tau2 + typical_variance)


@helper
def _tau2_beyond_q(y: Floats, v: Floats, x: Floats, method: int, w: Floats) -> float:
    """The methods that need more than Q. All of them start from the unweighted fit."""
    n = len(y)
    smallest = largest = v[0]
    for i in range(n):
        w[i] = 1.0
        smallest, largest = min(smallest, v[i]), max(largest, v[i])
    plain = fit_line(y, w, x, 0.0, w)
    df = degrees_of_freedom(plain, n)
    if method == HE:
        expected = 0.0
        for i in range(n):
            leverage = 1.0 / n
            if plain.sxx > 0.0:
                leverage += (x[i] - plain.x_mean) * (x[i] - plain.x_mean) / plain.sxx
            expected += (1.0 - leverage) * v[i]
        return max((plain.rss - expected) / df, 0.0)
    if method == SJ:
        crude = plain.syy / n
        return crude * fit_line(y, v, x, crude, w).rss / df
    # With s = RSS/df, every score is negative once u = min(v) + τ² has u² > s(u + max(v) − min(v)).
    s = plain.rss / df
    ceiling = 0.5 * (s + math.sqrt(s * s + 4.0 * s * (largest - smallest))) - smallest
    return _best_root(y, v, x, method, w, smallest, ceiling)


@helper
def _best_root(
    y: Floats, v: Floats, x: Floats, method: int, w: Floats, scale: float, ceiling: float
) -> float:
    """Of the places where the score falls through zero, and τ² = 0, the one with the highest likelihood."""
    low = best = 0.0
    low_score = _score(y, v, x, low, method, w)
    has_peak = low_score <= 0.0
    while low <= ceiling:
        high = low + (low + scale) * min(max(math.sqrt(abs(low_score)), _SHORTEST_STEP), _LONGEST_STEP)
        high_score = _score(y, v, x, high, method, w)
        if low_score > 0.0 >= high_score:
            root = _refine(y, v, x, method, w, scale, low, low_score, high, high_score)
            if method == PM:  # its score only falls, so this is the only root
                return root
            # Most likelihoods have one peak, whose height is then not needed.
            if not has_peak or _log_likelihood(y, v, x, root, method, w) > _log_likelihood(
                y, v, x, best, method, w
            ):
                best, has_peak = root, True
        low, low_score = high, high_score
    return best


@helper
def _refine(
    y: Floats,
    v: Floats,
    x: Floats,
    method: int,
    w: Floats,
    scale: float,
    kept: float,
    kept_score: float,
    latest: float,
    latest_score: float,
) -> float:
    """The root between two points whose scores differ in sign, by the Illinois method."""
    for _ in range(_ROOT_STEPS):
        if latest_score == 0.0 or abs(latest - kept) <= _ROOT_TOLERANCE * (scale + latest):
            break
        guess = latest - latest_score / (latest_score - kept_score) * (latest - kept)
        score = _score(y, v, x, guess, method, w)
        if (score > 0.0) == (latest_score > 0.0):
            kept_score *= 0.5
        else:
            kept, kept_score = latest, latest_score
        latest, latest_score = guess, score
    return max(latest, 0.0)


@helper
def _score(y: Floats, v: Floats, x: Floats, tau2: float, method: int, w: Floats) -> float:
    """The estimating equation of PM, ML or REML, free of units. It is positive while τ² is too small."""
    n = len(y)
    line = fit_line_inline(y, v, x, tau2, w)
    if method == PM:
        return line.rss / degrees_of_freedom(line, n) - 1.0
    squares = 0.0
    for i in range(n):
        weighted = w[i] * residual(line, y, x, i)
        squares += weighted * weighted
    expected = line.sum_w if method == ML else line.trace_p
    # One overwhelming weight can cancel the trace to nothing.
    return squares / max(expected, 1e-16 * line.sum_w) - 1.0


@helper
def _log_likelihood(y: Floats, v: Floats, x: Floats, tau2: float, method: int, w: Floats) -> float:
    """Twice the log likelihood, restricted unless the method is ML, up to a constant."""
    line = fit_line(y, v, x, tau2, w)
    total = -line.rss
    for i in range(len(y)):
        total += math.log(w[i])
    if method != ML:
        total -= math.log(line.sum_w) + (math.log(line.sxx) if line.sxx > 0.0 else 0.0)
    return total
