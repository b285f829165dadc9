"""The trim-and-fill algorithm for one meta-analysis: choose the side, sort, then trim until k repeats."""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.codes import AUTO, CONVERGED, CYCLE, EE, LEFT, MAX_ITER, RIGHT
from trimfill.kernels.estimators import estimate_k0, round_k0, signed_ranks
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.ordering import sort_order
from trimfill.kernels.pooling import fit_model

# A slope that explains less than this share of the variation is zero but for rounding.
FLAT = 1e-20
_NOT_YET = -1


class Trimming(NamedTuple):
    """Scratch space. `theta`, `t` and `gamma` are indexed by k, and the three estimators share them."""

    y: Floats
    v: Floats
    w: Floats
    theta: Floats
    order: Ints
    t: Ints
    gamma: Ints
    trace: Ints


def trimming_space(n: int, max_iter: int) -> Trimming:
    """Room for up to n studies and as many imputed ones."""
    y, v, w, theta = np.zeros((4, 2 * n))
    order, t, gamma = np.zeros((3, n), np.int64)
    return Trimming(y, v, w, theta, order, t, gamma, np.zeros(max_iter, np.int64))


@inlined
def choose_side(y: Floats, v: Floats, rule: int, method: int, se: Floats, w: Floats) -> tuple[int, bool]:
    """The side on which studies are missing, and whether it is `left` only for want of a slope."""
    if rule <= RIGHT:
        return rule, False
    for i in range(len(y)):
        se[i] = math.sqrt(v[i])
    line = fit_model(y, v, se, method if rule == AUTO else EE, w)[0]
    rounding = FLAT * (line.syy + 1e-10 * line.sum_w * line.mean * line.mean)
    if line.slope * line.slope * line.sxx <= rounding:
        return LEFT, True
    return (RIGHT if line.slope < 0.0 else LEFT), False


@inlined
def arrange(y: Floats, v: Floats, rule: int, method: int, space: Trimming) -> tuple[int, bool]:
    """Put the studies in `space`, sorted and turned so that the missing ones are on the left."""
    n = len(y)
    turned = space.theta[:n]
    side, no_slope = choose_side(y, v, rule, method, turned, space.w)
    sign = 1.0 - 2.0 * side
    for i in range(n):
        turned[i] = sign * y[i]
    sort_order(turned, space.order, space.t)
    for i in range(n):
        space.y[i], space.v[i] = turned[space.order[i]], v[space.order[i]]
        space.gamma[i] = _NOT_YET
    return side, no_slope


@inlined
def iterate(estimator: int, n: int, method: int, space: Trimming) -> tuple[int, int, int, float, bool]:
    """Trim the arranged studies until k repeats, or for as many passes as `space.trace` holds.

    Returns k0, the k trimmed in the last pass, the number of passes, the unrounded k0, and whether any
    pass needed Q0's revision.
    """
    k = trimmed = passes = 0
    unrounded, revised = 0.0, False
    while passes < len(space.trace):
        trimmed = k
        if space.gamma[k] == _NOT_YET:
            theta = fit_model(space.y[: n - k], space.v[: n - k], space.y[:0], method, space.w)[0].mean
            space.theta[k] = theta
            space.t[k], space.gamma[k] = signed_ranks(space.y[:n], theta)
        unrounded, revised_now = estimate_k0(estimator, n, space.t[k], space.gamma[k])
        revised |= revised_now
        k = round_k0(unrounded, n)
        space.trace[passes] = k
        passes += 1
        if k == trimmed:
            break
    return k, trimmed, passes, unrounded, revised


@helper
def status_of(trace: Ints, trimmed: int) -> int:
    """The next k depends on k alone, so a k seen before (the start, 0, included) proves a cycle."""
    last = trace[len(trace) - 1]
    if last == trimmed:
        return CONVERGED
    seen = last == 0
    for i in range(len(trace) - 1):
        seen |= trace[i] == last
    return CYCLE if seen else MAX_ITER
