"""Binomial and chi-square deviates, in a time that does not grow with the size of a trial."""

import math
from typing import NamedTuple

from trimfill.arrays import Words
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.streams import draw_normal, draw_uniform

# Below this many expected events, adding up the probabilities is quicker than rejection, which needs 10.
_FEW_EVENTS = 12.0


class Binomial(NamedTuple):
    """The `odds` of the rarer outcome, which `is_event` or not. `none` is its chance of never occurring."""

    n: float
    odds: float
    is_event: bool
    mean: float
    sd: float
    none: float


@inlined
def binomial(n: float, odds: float) -> Binomial:
    """The events among a whole number n of participants. Odds, unlike a risk, keep their digits near 1."""
    rarer = odds if odds <= 1.0 else 1.0 / odds
    common = 1.0 / (1.0 + rarer)
    mean = n * rarer * common
    if mean < _FEW_EVENTS:
        # This is log1p to the last digit or so, and quicker.
        log_of_sum = math.log(1.0 + rarer) - ((1.0 + rarer) - 1.0 - rarer) * common
        return Binomial(n, rarer, odds <= 1.0, mean, 0.0, math.exp(-n * log_of_sum))
    return Binomial(n, rarer, odds <= 1.0, mean, math.sqrt(mean * common), 0.0)


@inlined
def draw_binomial(state: Words, arm: Binomial) -> float:
    count = _by_inversion(state, arm) if arm.mean < _FEW_EVENTS else _by_rejection(state, arm)
    return count if arm.is_event else arm.n - count


@inlined
def _by_inversion(state: Words, arm: Binomial) -> float:
    left, term, count = draw_uniform(state), arm.none, 0.0
    # The terms end at 0, after n events or by underflow, even if rounding leaves their sum short of 1.
    while left > term > 0.0:
        left -= term
        term *= arm.odds * (arm.n - count) / (count + 1.0)
        count += 1.0
    return min(count, arm.n)


@inlined
def _by_rejection(state: Words, arm: Binomial) -> float:
    """Hörmann's (1993) transformed rejection with a squeeze, BTRS."""
    risk = arm.mean / arm.n
    b = 1.15 + 2.53 * arm.sd
    a = -0.0873 + 0.0248 * b + 0.01 * risk
    while True:
        u, v = draw_uniform(state) - 0.5, draw_uniform(state)
        edge = max(0.5 - abs(u), 1e-7)
        unrounded = (2.0 * a / edge + b) * u + arm.mean + 0.5
        if not 0.0 <= unrounded < arm.n + 1.0:
            continue
        count = float(int(unrounded))
        if (edge >= 0.07) & (v * b <= 0.92 * b - 4.2):
            return count
        height = v * (2.83 + 5.1 / b) * arm.sd / (a / (edge * edge) + b)
        if height <= _relative_probability(count, float(int(arm.mean + risk)), arm.n, arm.odds):
            return count


@inlined
def _relative_probability(count: float, mode: float, n: float, odds: float) -> float:
    """The binomial probability of `count` over that of the mode."""
    if abs(count - mode) > 24.0:
        factorials = math.lgamma(mode + 1.0) - math.lgamma(count + 1.0)
        factorials += math.lgamma(n - mode + 1.0) - math.lgamma(n - count + 1.0)
        return math.exp(factorials + (count - mode) * math.log(odds))
    above = below = 1.0
    for k in range(int(min(count, mode)), int(max(count, mode))):
        above *= odds * (n - k)
        below *= k + 1.0
    return above / below if count > mode else below / above


@helper
def draw_chi_square(state: Words, df: float) -> float:
    """Twice a gamma deviate, by Marsaglia and Tsang's (2000) method. `df` is at least 2."""
    d = 0.5 * df - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        z = draw_normal(state)
        root = 1.0 + c * z
        cube = root * root * root
        if cube <= 0.0:
            continue
        u = draw_uniform(state)
        # Their squeeze accepts most draws without a logarithm.
        if u < 1.0 - 0.0331 * z**4 or math.log(u) < 0.5 * z * z + d * (1.0 - cube + math.log(cube)):
            return 2.0 * d * cube
