"""Many copies of each 2×2 trial, eight at a time: the distribution of `draw_tables`, with other numbers."""

import math

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import TAU2, THETA
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    exp,
    floor,
    if_less,
    largest,
    load,
    log,
    spread,
    sqrt,
    store,
)
from trimfill.kernels.streams import draw_normal, draw_uniform
from trimfill.kernels.twins import arms_of

# From this many expected events, `count_at` is within 0.0001 of the binomial distribution function.
MANY_EVENTS = 10.0
# More than the relative error of `log` and `exp`, so that the probabilities add up to at least 1.
_MARGIN = 4e-7
SPACE = 2 * LANES


@kernel
def draw_many_tables(
    tables: Floats, offsets: Ints, pooled: Floats, states: Words, space: Floats, out: Floats
) -> None:
    """`space` has room for SPACE numbers."""
    for a in range(len(offsets) - 1):
        theta, tau, state = pooled[a, THETA], math.sqrt(pooled[a, TAU2]), states[a]
        for i in range(offsets[a], offsets[a + 1]):
            treated, control, odds = arms_of(tables, i)
            trial = i
            while trial < out.shape[1]:
                log_or = theta + tau * _normals(state, space) if tau > 0.0 else spread(theta)
                first = _draw_events(treated, odds * exp(log_or), state, space)
                second = _draw_events(control, spread(odds), state, space)
                store(space, 0, first)
                store(space, 1, second)
                for lane in range(LANES):
                    events1, events2 = space[lane], space[LANES + lane]
                    if 0.0 < events1 + events2 < treated + control and trial < out.shape[1]:
                        out[0, trial], out[1, trial] = events1, treated - events1
                        out[2, trial], out[3, trial] = events2, control - events2
                        trial += len(tables)


@inlined
def _normals(state: Words, space: Floats) -> Lanes:
    for lane in range(LANES):
        space[lane] = draw_normal(state)
    return load(space, 0)


@inlined
def _draw_events(n: float, odds: Lanes, state: Words, space: Floats) -> Lanes:
    """Binomial counts. Those of the rarer outcome are drawn, in one of two ways by how many are expected."""
    rarer = at_most(odds, 1.0 / odds)
    risk = rarer / (1.0 + rarer)
    mean, count = n * risk, spread(0.0)
    if largest(MANY_EVENTS - mean) > 0.0:
        for lane in range(LANES):
            space[lane] = draw_uniform(state)
        count = _by_inversion(n, rarer, if_less(mean, MANY_EVENTS, load(space, 0), 0.0))
    if largest(mean) >= MANY_EVENTS:
        count = if_less(mean, MANY_EVENTS, count, count_at(_normals(state, space), n, risk))
    count = at_most(at_least(count, 0.0), n)
    return if_less(1.0, odds, n - count, count)


@inlined
def _by_inversion(n: float, odds: Lanes, uniform: Lanes) -> Lanes:
    term = exp(_MARGIN - (1.0 - _MARGIN) * n * log(1.0 + odds))
    left, count, k = uniform - term, spread(0.0), 0.0
    while largest(left) > 0.0 and k < n:
        for _ in range(4):  # a look at all the lanes costs as much as several terms
            count = count + if_less(0.0, left, 1.0, 0.0)
            term = term * (odds * ((n - k) / (k + 1.0)))
            left, k = left - term, k + 1.0
    return count


@inlined
def count_at(z: Lanes, n: float, p: Lanes) -> Lanes:
    """The binomial quantile at the normal deviate z, by the Cornish–Fisher expansion."""
    pq, skew, z2 = p * (1.0 - p), 1.0 - 2.0 * p, z * z
    sd = sqrt(n * pq)
    first = (2.0 + 2.0 * p + skew * z2) * (1 / 6)
    second = z * (14.0 * pq - 2.0 - (1.0 + 2.0 * pq) * z2) * (1 / 72)
    third = skew * (2.0 + pq) * (z2 * (7.0 + 3.0 * z2) - 16.0) * (1 / 1620)
    return floor(n * p + sd * z + first + (second * sd + third) / (n * pq))
