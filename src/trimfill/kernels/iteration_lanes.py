"""The iteration for DL and EE, on eight meta-analyses of one size at a time.

Each lane has the rounded operations of the scalar function of the same name, in their order, so k0 is the
same. Where that function branches, both ways are computed and `if_less` picks one.
"""

from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.codes import AUTO, DL, EE, L0, Q0, R0, RIGHT
from trimfill.kernels.iteration import FLAT
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    floor,
    if_less,
    largest,
    load,
    magnitude,
    spread,
    sqrt,
    store,
)
from trimfill.kernels.least_squares import CONSTANT

# Sorting and ranking in lanes take n² steps, and lose to the scalar kernel past this many studies.
MOST_STUDIES = 300


class Eight(NamedTuple):
    """Eight meta-analyses, with lanes for each study. `precision` is 1/v, and `w` has a fit's weights."""

    y: Floats
    v: Floats
    se: Floats
    precision: Floats
    w: Floats


class Iterations(NamedTuple):
    """Lanes for each estimator. When an iteration has ended, its `k` is k0 + n; once counted, it is n."""

    k: Floats
    previous: Floats
    passes_left: Floats
    as_extreme: Floats
    # Of the three estimators' k.
    lowest: Floats


class Lines(NamedTuple):
    mean: Lanes
    slope: Lanes
    sum_w: Lanes
    sxx: Lanes
    syy: Lanes
    rss: Lanes
    trace_p: Lanes


def lanes_space() -> tuple[Eight, Iterations]:
    room = np.ones(LANES * (10 * MOST_STUDIES + 1))
    start = -room.ctypes.data // room.itemsize % LANES  # lanes that straddle two cache lines load slowly
    rows = room[start : start - LANES].reshape(10, -1)
    return Eight(*rows[:5]), Iterations(*rows[5:])


@kernel
def k0_in_lanes(
    chosen: Ints,
    yi: Floats,
    vi: Floats,
    offsets: Ints,
    rules: Ints,
    method: int,
    wanted: Ints,
    max_iter: int,
    space: tuple[Eight, Iterations],
    out: Ints,
) -> None:
    """`yi` and `vi` are by twin and study. `out` is by meta-analysis, estimator (if `wanted`) and twin."""
    eight, iterations = space
    for a in chosen:
        n = offsets[a + 1] - offsets[a]
        for first in range(0, len(yi), LANES):
            for lane in range(LANES):
                twin = min(first + lane, len(yi) - 1)
                y, v = yi[twin, offsets[a] : offsets[a + 1]], vi[twin, offsets[a] : offsets[a + 1]]
                for i in range(n):
                    eight.y[np.uint64(LANES * i + lane)], eight.v[np.uint64(LANES * i + lane)] = y[i], v[i]
            arrange(n, rules[a], method, eight)
            begin(n, wanted[a], len(yi) - first, max_iter, iterations)
            while largest(float(n) - lowest_of(iterations.k)) > 0.0:
                make_pass(n, method, eight, iterations)
            for estimator in range(3):
                for lane in range(min(LANES, len(yi) - first)):
                    out[a, estimator, first + lane] = int(iterations.k[LANES * estimator + lane]) - n


@inlined
def begin(n: int, wanted: Ints, in_use: int, max_iter: int, first: Iterations) -> None:
    """An iteration that need not be made has ended at once, as have the lanes that are not in use."""
    for estimator in range(3):
        store(first.k, estimator, spread(0.0 if wanted[estimator] else float(n)))
        store(first.previous, estimator, spread(0.0))
        store(first.passes_left, estimator, spread(float(max_iter)))
        for lane in range(in_use, LANES):
            first.k[LANES * estimator + lane] = n


@inlined
def lowest_of(k: Floats) -> Lanes:
    return at_most(at_most(load(k, R0), load(k, L0)), load(k, Q0))


@inlined
def _fit_line(n: int, kept: Lanes, has_x: bool, tau2: Lanes, has_tau2: bool, space: Eight) -> Lines:
    """To the first `kept` studies. The others weigh 0, which changes no sum."""
    w, origin = space.w, load(space.y, 0)
    sum_w = sum_wy = sum_wx = pairs = syy = sxx = sxy = leverage = spread(0.0)
    for i in range(n):
        weight = 1.0 / (load(space.v, i) + tau2) if has_tau2 else load(space.precision, i)
        weight = if_less(float(i), kept, weight, 0.0)
        store(w, i, weight)
        pairs, sum_w = pairs + weight * sum_w, sum_w + weight
        sum_wy, sum_wx = sum_wy + weight * (load(space.y, i) - origin), sum_wx + weight * load(space.se, i)
    mean, x_mean, trace = origin + sum_wy / sum_w, sum_wx / sum_w, 2.0 * pairs / sum_w
    for i in range(n):
        y, x = load(space.y, i) - mean, load(space.se, i) - x_mean
        weighted = load(w, i) * x
        syy, sxx, sxy = syy + load(w, i) * y * y, sxx + weighted * x, sxy + weighted * y
        leverage = leverage + weighted * weighted
    if not has_x:
        return Lines(mean, spread(0.0), sum_w, spread(0.0), syy, syy, trace)
    sxx = if_less(CONSTANT * sum_wx * x_mean, sxx, sxx, 0.0)
    slope, lost = if_less(0.0, sxx, sxy / sxx, 0.0), if_less(0.0, sxx, leverage / sxx, 0.0)
    return Lines(mean, slope, sum_w, sxx, syy, at_least(syy - slope * sxy, 0.0), trace - lost)


@inlined
def _fit_model(n: int, kept: Lanes, has_x: bool, method: int, space: Eight) -> Lines:
    equal = _fit_line(n, kept, has_x, spread(0.0), False, space)
    if method != DL:
        return equal
    df = kept - if_less(0.0, equal.sxx, 2.0, 1.0)
    excess = if_less(df, 1.0, 0.0, at_least(equal.rss - df, 0.0))
    tau2 = if_less(0.0, equal.trace_p, excess / equal.trace_p, 0.0)
    return _fit_line(n, kept, has_x, tau2, True, space)


@inlined
def arrange(n: int, rule: int, method: int, space: Eight) -> None:
    sign = spread(1.0 - 2.0 * rule)
    if rule > RIGHT:
        for i in range(n):
            store(space.se, i, sqrt(load(space.v, i)))
            store(space.precision, i, 1.0 / load(space.v, i))
        line = _fit_model(n, spread(float(n)), True, method if rule == AUTO else EE, space)
        rounding = FLAT * (line.syy + 1e-10 * line.sum_w * line.mean * line.mean)
        sign = if_less(rounding, line.slope * line.slope * line.sxx, if_less(line.slope, 0.0, -1.0, 1.0), 1.0)
    # An insertion sort that never stops early. Equal effects keep their order.
    for i in range(n):
        y, v = sign * load(space.y, i), load(space.v, i)
        for j in range(i - 1, -1, -1):
            other_y, other_v = load(space.y, j), load(space.v, j)
            store(space.y, j + 1, if_less(y, other_y, other_y, y))
            store(space.v, j + 1, if_less(y, other_y, other_v, v))
            y, v = if_less(y, other_y, y, other_y), if_less(y, other_y, v, other_v)
        store(space.y, 0, y)
        store(space.v, 0, v)
    for i in range(n):
        store(space.precision, i, 1.0 / load(space.v, i))


@inlined
def _signed_ranks(y: Floats, n: int, theta: Lanes) -> tuple[Lanes, Lanes]:
    low, high = load(y, 0), load(y, n - 1)
    noise = 1e-12 * (high - low) + 1e-15 * at_least(magnitude(low), magnitude(high))
    t = gamma = lower = higher = spread(0.0)
    for i in range(n):
        lower, higher = (
            lower + if_less(load(y, i), theta, 1.0, 0.0),
            higher + if_less(theta, load(y, i), 1.0, 0.0),
        )
    # Only these lowest studies can lie beyond a mirror image, and fewer do as the mirror moves outwards.
    reach = int(largest(lower))
    # Two studies share a loop. If they are an odd number, the one below them is in no lane above θ.
    for i in range(n - (int(largest(higher)) + 1) // 2 * 2, n, 2):
        above, next_above = load(y, i) - theta, load(y, i + 1) - theta
        mirror, next_mirror = theta - above - noise, theta - next_above - noise
        further = next_further = spread(0.0)
        for j in range(reach):
            further = further + if_less(load(y, j), mirror, 1.0, 0.0)
            next_further = next_further + if_less(load(y, j), next_mirror, 1.0, 0.0)
        t = t + if_less(noise, above, (i + 1.0) - further, 0.0)
        t = t + if_less(noise, next_above, (i + 2.0) - next_further, 0.0)
        gamma = gamma + if_less(noise, above, if_less(further, 1.0, 1.0, 0.0), 0.0)
        gamma = gamma + if_less(noise, next_above, if_less(next_further, 1.0, 1.0, 0.0), 0.0)
        if reach > 8:
            reach = int(largest(next_further))
    return t, gamma


@inlined
def make_pass(n: int, method: int, fitted: Eight, iterations: Iterations) -> None:
    """Each lane trims the lowest k of its three iterations, and those that stand at that k move on."""
    size = float(n)
    k = lowest_of(iterations.k)
    t, gamma = _signed_ranks(fitted.y, n, _fit_model(n, size - k, False, method, fitted).mean)
    unrounded = (
        gamma - 1.0,
        (4.0 * t - n * (n + 1.0)) / (2.0 * n - 1.0),
        n - 0.5 - sqrt(at_least(2.0 * n * n - 4.0 * t + 0.25, 0.25)),
    )
    for estimator in range(3):
        own_k, previous = load(iterations.k, estimator), load(iterations.previous, estimator)
        new = at_most(floor(at_least(unrounded[estimator], 0.0) + 0.5), n - 1.0)
        left = load(iterations.passes_left, estimator) - 1.0
        # It ends when k repeats, when no pass is left, or when two values follow each other. The passes that
        # are left then decide which of the two comes last.
        last = if_less(2.0 * floor(0.5 * left), left, k, new)
        new = if_less(0.0, magnitude((new - k) * (new - previous) * left), new, last + size)
        waits = own_k - at_most(k, n - 1.0)
        store(iterations.k, estimator, if_less(0.0, waits, own_k, new))
        store(iterations.previous, estimator, if_less(0.0, waits, previous, k))
        store(iterations.passes_left, estimator, if_less(0.0, waits, left + 1.0, left))
