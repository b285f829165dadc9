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
    chosen: Ints,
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
    """Add to `out`, by `chosen` meta-analysis and estimator, the resamples with at least the observed k0."""
    for a in chosen:
        v, observed = vi[offsets[a] : offsets[a + 1]], fits.counts[a, :, K0]
        n = len(v)
        for _ in range(resamples):
            draw_resample(v, fits.observed[a, THETA], fits.observed[a, TAU2], states[a], drawn)
            arrange(drawn.y[:n], drawn.v[:n], rules[a], method, space)
            for estimator in range(3):
                k0 = iterate(estimator, n, method, space)[0] if observed[estimator] else 0
                out[a, estimator] += k0 >= observed[estimator]
