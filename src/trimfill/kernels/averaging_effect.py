"""The model average's integral over μ, for eight values of τ at once.

μ is measured as u, in standard deviations from the mean that it has without bias. The log density is then a
parabola, plus the log Bayes factor of the bias. It is smooth, so cubics between a few nodes describe it.
Nodes are added, the most needed first, until the ends are negligible and the cubics are good.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats
from trimfill.kernels.averaging_normal import NO_BIAS, SELECTION, Normal, log_slope_ratio
from trimfill.kernels.averaging_weights import Selecting, log_selection_ratio
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    exp,
    if_less,
    largest,
    load,
    log,
    magnitude,
    spread,
    store,
)

MOST_NODES = 64
# The first nodes. Bias mostly lowers μ.
_START = (4.0, 2.0, 0.0, -2.0, -4.2, -6.6)
# A node is added where the mass beyond an end, or the doubt between two nodes, is above these shares of the
# highest density.
_LOG_END_SHARE, _LOG_DOUBT_SHARE = math.log(1e-3), math.log(0.05)
# Another weight function may have its peak beyond a valley, so nodes go at least to u = −`_REACH` × √n.
_REACH, _GROWTH, _FARTHEST = 1.5, 1.6, 1e7


class Curve(NamedTuple):
    """The nodes `u` in rising order, and lanes of the log density at each."""

    u: Floats
    heights: Floats


def curve_space() -> Curve:
    return Curve(np.zeros(MOST_NODES), np.zeros(LANES * MOST_NODES))


@helper
def log_bias_ratio(kind: int, se: Floats, normal: Normal, u: float, selecting: Selecting) -> Lanes:
    if kind == NO_BIAS:
        return spread(0.0)
    if kind == SELECTION:
        return log_selection_ratio(se, normal.mean + u * normal.sd, normal.tau, selecting)
    return log_slope_ratio(normal, u)


@helper
def trace_curve(
    kind: int, se: Floats, normal: Normal, level: Lanes, top: float, selecting: Selecting, curve: Curve
) -> int:
    """Fill `curve`, and count its nodes. `level` is each lane's log mass without bias.

    Nothing is refined that is negligible beside `top`, the highest log density met before.
    """
    count = 0
    while count < MOST_NODES:
        if count < len(_START):
            u = _START[count]
        elif kind != NO_BIAS and curve.u[0] > -_REACH * math.sqrt(len(se)):
            u = _GROWTH * curve.u[0]
        else:
            u = _most_needed(curve, count, top, normal.tau)
        if math.isnan(u):
            break
        height = (
            level + log_bias_ratio(kind, se, normal, u, selecting) - 0.5 * (u * u + math.log(2 * math.pi))
        )
        top, place = max(top, largest(height)), count
        while place > 0 and curve.u[place - 1] > u:
            curve.u[place] = curve.u[place - 1]
            store(curve.heights, place, load(curve.heights, place - 1))
            place -= 1
        curve.u[place] = u
        store(curve.heights, place, height)
        count += 1
    return count


@inlined
def _slope(curve: Curve, a: int, b: int) -> Lanes:
    slope: Lanes = (load(curve.heights, b) - load(curve.heights, a)) * (1.0 / (curve.u[b] - curve.u[a]))
    return slope


@inlined
def _bend(curve: Curve, count: int, node: int) -> tuple[Lanes, float]:
    """Half the second derivative about the nearest inner node, and three times the u at which it holds."""
    i, u = min(max(node, 1), count - 2), curve.u
    bend = (_slope(curve, i, i + 1) - _slope(curve, i - 1, i)) * (1.0 / (u[i + 1] - u[i - 1]))
    return bend, u[i - 1] + u[i] + u[i + 1]


@helper
def _most_needed(curve: Curve, count: int, top: float, tau: Lanes) -> float:
    """The next node, or NaN if none is needed."""
    best, most = math.nan, top
    for end, inner in ((0, 1), (count - 1, count - 2)):
        u = curve.u[end]
        rise = _slope(curve, inner, end) * math.copysign(1.0, u)
        climb = at_least(rise, 0.0)
        # A curve that rises is followed to its peak. With τ = 0 it is often hopeless, so a parabola decides.
        gain = climb * climb / if_less(0.0, tau, 1e-9, at_least(-2.0 * _bend(curve, count, end)[0], 1e-3))
        beyond = load(curve.heights, end) + gain - log(at_least(0.0 - rise, 0.25 / abs(u)))
        need = largest(beyond) - _LOG_END_SHARE
        if need > most and abs(u) < _FARTHEST:
            best, most = u * (_GROWTH if abs(u) < 100 else 3.0), need
    after = _bend(curve, count, 2)[0]
    for i in range(count - 1):
        before, after = after, _bend(curve, count, i + 1 if i < count - 2 else count - 3)[0]
        left, right, width = load(curve.heights, i), load(curve.heights, i + 1), curve.u[i + 1] - curve.u[i]
        bulge = 0.25 * width * width * at_least(magnitude(before), magnitude(after))
        # The two parabolas disagree, or the density changes too much for `accumulate`.
        steep = 0.1 * magnitude(right - left) + 0.3 * bulge
        doubt = 0.25 * width * width * magnitude(after - before) + 0.1 * steep * steep * steep
        height = at_least(at_least(left, right), 0.5 * (left + right) + 2.0 * bulge - 1.0)
        need = largest(height + log(width * at_most(doubt + 1e-9, 1.0))) - _LOG_DOUBT_SHARE
        if need > most and width > 0.3:
            best, most = curve.u[i] + 0.5 * width, need
    return best


@helper
def accumulate(
    curve: Curve, count: int, u: Floats, density: Floats, below: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """Each lane's log mass, and its mean and variance of u, by Simpson's rule on the halves of each interval.

    The ends of the halves go to `u`, with lanes of the density there and of the share of the mass below.
    """
    top, mode = load(curve.heights, 0), spread(curve.u[0])
    for i in range(1, count):
        mode = if_less(top, load(curve.heights, i), curve.u[i], mode)
        top = at_least(top, load(curve.heights, i))
    mass = first = second = spread(0.0)
    end = exp(load(curve.heights, 0) - top)
    u[0] = curve.u[0]
    store(density, 0, end)
    store(below, 0, mass)
    for i in range(count - 1):
        a, width = curve.u[i], curve.u[i + 1] - curve.u[i]
        left, right = load(curve.heights, i) - top, load(curve.heights, i + 1) - top
        # The cubic through the four nearest nodes.
        near = min(max(i, 1), count - 3)
        (bend, place), (next_bend, next_place) = _bend(curve, count, near), _bend(curve, count, near + 1)
        twist = (next_bend - bend) * (1.0 / (next_place - place))
        bend, twist = (
            (bend + twist * (3 * a + width - place)) * (width * width),
            twist * (width * width * width),
        )
        for half in range(2):
            start, middle = end, _between(left, right, bend, twist, 0.5 * half + 0.25)
            end = _between(left, right, bend, twist, 0.5 * half + 0.5)
            for value, at, weight in ((start, 0.0, 1.0), (middle, 0.25, 4.0), (end, 0.5, 1.0)):
                part, x = value * (weight * width / 12), a + (0.5 * half + at) * width - mode
                mass, first, second = mass + part, first + part * x, second + part * x * x
            point = 2 * i + half + 1
            u[point] = a + 0.5 * (half + 1) * width
            store(density, point, end)
            store(below, point, mass)
    per_mass = 1.0 / mass
    for point in range(2 * count - 1):
        store(density, point, load(density, point) * per_mass)
        store(below, point, load(below, point) * per_mass)
    first = first * per_mass
    return top + log(mass), mode + first, at_least(second * per_mass - first * first, 0.0)


@inlined
def _between(left: Lanes, right: Lanes, bend: Lanes, twist: Lanes, s: float) -> Lanes:
    """The density a share `s` of the way across. Where a lane is negligible its cubic may be wild."""
    height = left * (1.0 - s) + right * s + (bend + twist * s) * (s * (s - 1.0))
    return exp(at_most(height, at_least(left, right) + 2.0))
