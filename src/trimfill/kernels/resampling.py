"""Meta-analyses drawn under the null hypothesis of no publication bias (Shi and Lin 2019, section 2.4)."""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import K0, TAU2, THETA
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration import Trimming, arrange, iterate
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.streams import draw_index, draw_normal


class Resample(NamedTuple):
    """One drawn meta-analysis, and which observed study lent each variance."""

    y: Floats
    v: Floats
    source: Ints


def resample_space(n: int) -> Resample:
    return Resample(np.zeros(n), np.zeros(n), np.zeros(n, np.int64))


@inlined
def draw_resample(v: Floats, theta: float, tau2: float, state: Words, drawn: Resample) -> None:
    """Draw the variances with replacement, then each effect from N(θ, v + τ²)."""
    n = len(v)
    for i in range(n):
        source = draw_index(state, n)
        drawn.source[i], drawn.v[i] = source, v[source]
        drawn.y[i] = theta + math.sqrt(v[source] + tau2) * draw_normal(state)


@kernel
def count_as_extreme(
    vi: Floats,
    offsets: Ints,
    rules: Ints,
    method: int,
    fits: Fits,
    states: Words,
    resamples: int,
    space: Trimming,
    drawn: Resample,
    out: Ints,
) -> None:
    """For each meta-analysis and estimator, count the resamples whose k0 is at least the observed one."""
    for a in range(len(offsets) - 1):
        v, counts = vi[offsets[a] : offsets[a + 1]], fits.counts[a]
        n = len(v)
        # No resample can fall short of k0 = 0.
        for estimator in range(3):
            out[a, estimator] = resamples * (counts[estimator, K0] == 0)
        if counts[0, K0] + counts[1, K0] + counts[2, K0] == 0:
            continue
        for _ in range(resamples):
            draw_resample(v, fits.observed[a, THETA], fits.observed[a, TAU2], states[a], drawn)
            arrange(drawn.y[:n], drawn.v[:n], rules[a], method, space)
            for estimator in range(3):
                if counts[estimator, K0] > 0:
                    out[a, estimator] += iterate(estimator, n, method, space)[0] >= counts[estimator, K0]


@kernel
def count_until_enough(
    yi: Floats,
    vi: Floats,
    offsets: Ints,
    rules: Ints,
    method: int,
    k0: Ints,
    enough: int,
    space: Trimming,
    as_extreme: Ints,
    tried: Ints,
) -> None:
    """Go on counting the twins whose k0 is at least `k0`, until there are `enough` of them.

    `yi` and `vi` hold one twin of every meta-analysis, then the next. `k0`, `as_extreme` and `tried` are by
    meta-analysis and estimator.
    """
    for a in range(len(offsets) - 1):
        n = offsets[a + 1] - offsets[a]
        for start in range(offsets[a], len(yi), offsets[len(offsets) - 1]):
            if min(as_extreme[a, 0], as_extreme[a, 1], as_extreme[a, 2]) >= enough:
                break
            arrange(yi[start : start + n], vi[start : start + n], rules[a], method, space)
            for estimator in range(3):
                if as_extreme[a, estimator] < enough:
                    as_extreme[a, estimator] += iterate(estimator, n, method, space)[0] >= k0[a, estimator]
                    tried[a, estimator] += 1
