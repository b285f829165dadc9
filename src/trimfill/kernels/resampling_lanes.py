"""`count_as_extreme` for DL and EE, eight resamples at a time. It is most of the work of a run.

Each lane has the rounded operations of the scalar function of the same name, in their order, so the counts
are equal. Where that function branches, both ways are computed and `if_less` picks one. Indices are
unsigned where the test for a negative one would cost much.
"""

from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import AUTO, DL, EE, K0, L0, Q0, R0, RIGHT, TAU2, THETA
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration import FLAT
from trimfill.kernels.jit import helper, inlined, kernel
from trimfill.kernels.lanes import (
    LANES,
    ROUNDER,
    Lanes,
    at_least,
    at_most,
    if_less,
    largest,
    load,
    magnitude,
    spread,
    sqrt,
    store,
)
from trimfill.kernels.least_squares import CONSTANT
from trimfill.kernels.streams import draw_normal, index_of, point_of, stepped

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


class Space(NamedTuple):
    """Resamples make their `first` pass where they are `drawn`, and about half need no other.

    The rest wait for a lane of `fitted` to come free, since some need many more passes.
    """

    drawn: Eight
    fitted: Eight
    first: Iterations
    later: Iterations
    waiting: Ints
    free: Ints


def lanes_space() -> Space:
    room = np.ones(LANES * (20 * MOST_STUDIES + 1))
    start = -room.ctypes.data // room.itemsize % LANES  # lanes that straddle two cache lines load slowly
    rows = room[start : start - LANES].reshape(20, -1)
    iterations = Iterations(*rows[10:15]), Iterations(*rows[15:])
    return Space(Eight(*rows[:5]), Eight(*rows[5:10]), *iterations, *np.zeros((2, LANES), np.int64))


class Lines(NamedTuple):
    mean: Lanes
    slope: Lanes
    sum_w: Lanes
    sxx: Lanes
    syy: Lanes
    rss: Lanes
    trace_p: Lanes


@kernel
def count_as_extreme_in_lanes(
    chosen: Ints,
    vi: Floats,
    offsets: Ints,
    rules: Ints,
    method: int,
    fits: Fits,
    states: Words,
    resamples: int,
    max_iter: int,
    space: Space,
    out: Ints,
) -> None:
    drawn, fitted, first, later, waiting, free = space
    for a in chosen:
        v, observed = vi[offsets[a] : offsets[a + 1]], fits.counts[a, :, K0]
        n = len(v)
        for slot in range(3 * LANES):
            later.k[slot], first.as_extreme[slot], later.as_extreme[slot] = n, 0.0, 0.0
        started, waits, frees = 0, 0, _list_lanes(n, later, True, free)
        while started < resamples or waits or frees < LANES:
            if waits and frees:
                waits, frees = waits - 1, frees - 1
                _move(n, drawn, first, waiting[waits], fitted, later, free[frees])
            elif not waits and started < resamples:
                _draw(v, fits.observed[a, THETA], fits.observed[a, TAU2], states[a], drawn)
                _arrange(n, rules[a], method, drawn)
                _start(n, observed, resamples - started, max_iter, first)
                started += LANES
                _make_pass(n, method, drawn, first)
                _count_ended(n, observed, first)
                waits = _list_lanes(n, first, False, waiting)
            else:
                _make_pass(n, method, fitted, later)
                _count_ended(n, observed, later)
                frees = _list_lanes(n, later, True, free)
        for slot in range(3 * LANES):
            out[a, slot // LANES] += int(first.as_extreme[slot] + later.as_extreme[slot])
        for estimator in range(3):
            if not observed[estimator]:  # no resample can fall short of k0 = 0
                out[a, estimator] = resamples


@inlined
def _start(n: int, observed: Ints, resamples: int, max_iter: int, first: Iterations) -> None:
    """An iteration that need not be made has ended at once, as have the lanes past the last resample."""
    for estimator in range(3):
        store(first.k, estimator, spread(0.0 if observed[estimator] else float(n)))
        store(first.previous, estimator, spread(0.0))
        store(first.passes_left, estimator, spread(float(max_iter)))
        for lane in range(resamples, LANES):
            first.k[LANES * estimator + lane] = n


@inlined
def _lowest(k: Floats) -> Lanes:
    return at_most(at_most(load(k, R0), load(k, L0)), load(k, Q0))


@inlined
def _count_ended(n: int, observed: Ints, iterations: Iterations) -> None:
    for estimator in range(3):
        k = load(iterations.k, estimator)
        is_extreme = if_less(k, float(n + observed[estimator]), 0.0, 1.0)
        store(iterations.as_extreme, estimator, load(iterations.as_extreme, estimator) + is_extreme)
        store(iterations.k, estimator, at_most(k, float(n)))


@inlined
def _list_lanes(n: int, iterations: Iterations, ended: bool, lanes: Ints) -> int:
    """List the lanes whose three iterations have ended, or else the others, and count them."""
    store(iterations.lowest, 0, _lowest(iterations.k))
    count = 0
    for lane in range(LANES):
        lanes[np.uint64(count)] = lane
        count += (iterations.lowest[lane] >= n) == ended
    return count


@helper
def _draw(v: Floats, theta: float, tau2: float, state: Words, drawn: Eight) -> None:
    """`draw_resample`, with the state kept in registers except for the rare normal that needs more words."""
    held = state[0], state[1], state[2], state[3]
    for lane in range(LANES):
        for i in range(len(v)):
            word, before_normal = stepped(held)
            variance = v[np.uint64(index_of(word, len(v)))]
            word, held = stepped(before_normal)
            z, _, is_under = point_of(word)
            if not is_under:
                state[0], state[1], state[2], state[3] = before_normal
                z, held = draw_normal(state), (state[0], state[1], state[2], state[3])
            drawn.v[np.uint64(LANES * i + lane)], drawn.y[np.uint64(LANES * i + lane)] = variance, z
    state[0], state[1], state[2], state[3] = held
    for i in range(len(v)):
        store(drawn.y, i, theta + sqrt(load(drawn.v, i) + tau2) * load(drawn.y, i))


@inlined
def _move(
    n: int, drawn: Eight, first: Iterations, source: int, fitted: Eight, later: Iterations, lane: int
) -> None:
    for i in range(n):
        old, new = np.uint64(LANES * i + source), np.uint64(LANES * i + lane)
        fitted.y[new], fitted.v[new], fitted.precision[new] = drawn.y[old], drawn.v[old], drawn.precision[old]
    for estimator in range(3):
        old, new = np.uint64(LANES * estimator + source), np.uint64(LANES * estimator + lane)
        later.k[new], later.previous[new], later.passes_left[new] = first.k[old], 0.0, first.passes_left[old]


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
def _arrange(n: int, rule: int, method: int, space: Eight) -> None:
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
    for i in range(n - int(largest(higher)), n):
        above = load(y, i) - theta
        mirror, further = theta - above - noise, spread(0.0)
        for j in range(reach):
            further = further + if_less(load(y, j), mirror, 1.0, 0.0)
        t = t + if_less(noise, above, (i + 1.0) - further, 0.0)
        gamma = gamma + if_less(noise, above, if_less(further, 1.0, 1.0, 0.0), 0.0)
        if reach > 8 and i % 4 == 0:
            reach = int(largest(further))
    return t, gamma


@inlined
def _floor(x: Lanes) -> Lanes:
    nearest = (x + ROUNDER) - ROUNDER
    return nearest - if_less(x, nearest, 1.0, 0.0)


@inlined
def _make_pass(n: int, method: int, fitted: Eight, iterations: Iterations) -> None:
    """Each lane trims the lowest k of its three iterations, and those that stand at that k move on."""
    size = float(n)
    k = _lowest(iterations.k)
    t, gamma = _signed_ranks(fitted.y, n, _fit_model(n, size - k, False, method, fitted).mean)
    unrounded = (
        gamma - 1.0,
        (4.0 * t - n * (n + 1.0)) / (2.0 * n - 1.0),
        n - 0.5 - sqrt(at_least(2.0 * n * n - 4.0 * t + 0.25, 0.25)),
    )
    for estimator in range(3):
        own_k, previous = load(iterations.k, estimator), load(iterations.previous, estimator)
        new = at_most(_floor(at_least(unrounded[estimator], 0.0) + 0.5), n - 1.0)
        left = load(iterations.passes_left, estimator) - 1.0
        # It ends when k repeats, when no pass is left, or when two values follow each other. The passes that
        # are left then decide which of the two comes last.
        last = if_less(2.0 * _floor(0.5 * left), left, k, new)
        new = if_less(0.0, magnitude((new - k) * (new - previous) * left), new, last + size)
        waits = own_k - at_most(k, n - 1.0)
        store(iterations.k, estimator, if_less(0.0, waits, own_k, new))
        store(iterations.previous, estimator, if_less(0.0, waits, previous, k))
        store(iterations.passes_left, estimator, if_less(0.0, waits, left + 1.0, left))
