"""`count_as_extreme` for DL and EE, eight resamples at a time. It is most of the work of a run.

Indices are unsigned where the test for a negative one would cost much.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import K0, TAU2, THETA
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration_lanes import (
    MOST_STUDIES,
    Eight,
    Iterations,
    arrange,
    begin,
    lanes_space,
    lowest_of,
    make_pass,
)
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.lanes import (
    LANES,
    at_most,
    if_less,
    load,
    store,
)
from trimfill.kernels.streams import draw_normal, index_of, point_of, stepped


class Space(NamedTuple):
    """Resamples make their `first` pass where they are `drawn`, and about half need no other.

    The rest wait for a lane of `fitted` to come free, since some need many more passes.
    """

    drawn: Eight
    fitted: Eight
    first: Iterations
    later: Iterations
    # Of each observed study, √(v + τ²).
    sd: Floats
    waiting: Ints
    free: Ints


def resampling_space() -> Space:
    (drawn, first), (fitted, later) = lanes_space(), lanes_space()
    return Space(drawn, fitted, first, later, np.empty(MOST_STUDIES), *np.zeros((2, LANES), np.int64))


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
    drawn, fitted, first, later, sd, waiting, free = space
    for a in chosen:
        v, observed = vi[offsets[a] : offsets[a + 1]], fits.counts[a, :, K0]
        n = len(v)
        for i in range(n):
            sd[i] = math.sqrt(v[i] + fits.observed[a, TAU2])
        for slot in range(3 * LANES):
            later.k[slot], first.as_extreme[slot], later.as_extreme[slot] = n, 0.0, 0.0
        started, waits, frees = 0, 0, _list_lanes(n, later, True, free)
        while started < resamples or waits or frees < LANES:
            if waits and frees:
                waits, frees = waits - 1, frees - 1
                _move(n, drawn, first, waiting[waits], fitted, later, free[frees])
            elif not waits and started < resamples:
                _draw(v, sd, fits.observed[a, THETA], states[a], drawn)
                arrange(n, rules[a], method, drawn)
                begin(n, observed, resamples - started, max_iter, first)
                started += LANES
                make_pass(n, method, drawn, first)
                _count_ended(n, observed, first)
                waits = _list_lanes(n, first, False, waiting)
            else:
                make_pass(n, method, fitted, later)
                _count_ended(n, observed, later)
                frees = _list_lanes(n, later, True, free)
        for slot in range(3 * LANES):
            out[a, slot // LANES] += int(first.as_extreme[slot] + later.as_extreme[slot])
        for estimator in range(3):
            if not observed[estimator]:  # no resample can fall short of k0 = 0
                out[a, estimator] = resamples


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
    store(iterations.lowest, 0, lowest_of(iterations.k))
    count = 0
    for lane in range(LANES):
        lanes[np.uint64(count)] = lane
        count += (iterations.lowest[lane] >= n) == ended
    return count


@inlined
def _draw(v: Floats, sd: Floats, theta: float, state: Words, drawn: Eight) -> None:
    """`draw_resample`, with the state kept in registers except for the rare normal that needs more words."""
    held = state[0], state[1], state[2], state[3]
    for lane in range(LANES):
        for i in range(len(v)):
            word, before_normal = stepped(held)
            source, slot = np.uint64(index_of(word, len(v))), np.uint64(LANES * i + lane)
            word, held = stepped(before_normal)
            z, _, is_under = point_of(word)
            if not is_under:
                state[0], state[1], state[2], state[3] = before_normal
                z, held = draw_normal(state), (state[0], state[1], state[2], state[3])
            drawn.v[slot], drawn.y[slot] = v[source], theta + sd[source] * z
    state[0], state[1], state[2], state[3] = held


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
