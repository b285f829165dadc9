"""Weighted least squares with an intercept and at most one predictor. An empty `x` means none."""

from typing import NamedTuple

from trimfill.arrays import Floats
from trimfill.kernels.jit import helper, inlined

# A predictor whose relative spread is below 1e-10 is constant but for rounding.
CONSTANT = 1e-20


class Line(NamedTuple):
    """A fit through the weighted means. `sxx` is 0 when there is no slope to estimate.

    `trace_p` is the trace of P = W − WX(X'WX)⁻¹X'W, which Lin (2020) calls F.
    """

    mean: float
    slope: float
    x_mean: float
    sum_w: float
    sxx: float
    syy: float
    rss: float
    trace_p: float


@inlined
def fit_line_inline(y: Floats, v: Floats, x: Floats, tau2: float, w: Floats) -> Line:
    """Fit with the weights 1/(v + τ²), which are left in `w`: one pass for the means, one about them."""
    n, has_x = len(y), len(x) > 0
    # Summing about the first effect makes one study, or identical ones, pool to exactly their value.
    origin = y[0]
    sum_w = sum_wy = sum_wx = pairs = 0.0
    for i in range(n):
        weight = w[i] = 1.0 / (v[i] + tau2)
        # Σw − Σw²/Σw is summed over pairs, so that one overwhelming weight does not cancel the rest.
        pairs += weight * sum_w
        sum_w += weight
        sum_wy += weight * (y[i] - origin)
        if has_x:
            sum_wx += weight * x[i]
    mean, x_mean, trace = origin + sum_wy / sum_w, sum_wx / sum_w, 2.0 * pairs / sum_w

    syy = sxx = sxy = leverage = 0.0
    for i in range(n):
        syy += w[i] * (y[i] - mean) * (y[i] - mean)
        if has_x:
            weighted = w[i] * (x[i] - x_mean)
            sxx += weighted * (x[i] - x_mean)
            sxy += weighted * (y[i] - mean)
            leverage += weighted * weighted
    if not has_x or sxx <= CONSTANT * sum_wx * x_mean:
        return Line(mean, 0.0, x_mean, sum_w, 0.0, syy, syy, trace)
    slope = sxy / sxx
    return Line(mean, slope, x_mean, sum_w, sxx, syy, max(syy - slope * sxy, 0.0), trace - leverage / sxx)


@helper
def fit_line(y: Floats, v: Floats, x: Floats, tau2: float, w: Floats) -> Line:
    """The same as a call, for the places where a copy would only lengthen compiling."""
    return fit_line_inline(y, v, x, tau2, w)


@inlined
def residual(line: Line, y: Floats, x: Floats, i: int) -> float:
    if line.sxx == 0.0:
        return float(y[i] - line.mean)
    return float(y[i] - line.mean - line.slope * (x[i] - line.x_mean))


@inlined
def degrees_of_freedom(line: Line, n: int) -> int:
    return n - 1 - (line.sxx > 0.0)
