"""The model average's posterior, as a mixture with a part for each kind of model and value of τ."""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.averaging_effect import MOST_NODES
from trimfill.kernels.averaging_normal import NO_BIAS
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.lanes import LANES

COLUMNS = (
    "theta",
    "sd",
    "median",
    "ci_low",
    "ci_high",
    "tail",
    "tau",
    "prob_effect",
    "prob_heterogeneity",
    "prob_bias",
    "theta_no_bias",
    "prob_effect_no_bias",
)
# A slot holds one set of lanes. Each of the four kinds of model may fill this many, twice over.
MOST_SLOTS = 12
POINTS = 2 * MOST_NODES
# Parts with less probability than this are left out of the quantiles.
_NEGLIGIBLE = 1e-7


class Mixture(NamedTuple):
    """Slots with an effect come first. In them μ = `centre` + u × `scale`, and u is tabulated."""

    # By slot.
    kind: Ints
    points: Ints
    # By slot and lane.
    log_mass: Floats
    probability: Floats
    tau: Floats
    centre: Floats
    scale: Floats
    mean: Floats
    variance: Floats
    # By slot and point.
    u: Floats
    # By slot, point and lane.
    density: Floats
    below: Floats


def mixture_space() -> Mixture:
    kind, points = np.zeros((2, 8 * MOST_SLOTS), np.int64)
    log_mass, probability, tau, centre, scale, mean, variance = np.zeros((7, 8 * MOST_SLOTS * LANES))
    u, (density, below) = np.zeros(4 * MOST_SLOTS * POINTS), np.zeros((2, 4 * MOST_SLOTS * POINTS * LANES))
    return Mixture(kind, points, log_mass, probability, tau, centre, scale, mean, variance, u, density, below)


@helper
def summarise(mixture: Mixture, effect_slots: int, slots: int, outside: float, out: Floats) -> None:
    """Write the `COLUMNS`. The interval leaves out the probability `outside` at each end."""
    p, effects, parts = mixture.probability, LANES * effect_slots, LANES * slots
    theta_no_bias, effect_no_bias = _weigh(mixture, effects, parts, True)
    theta, effect = _weigh(mixture, effects, parts, False)
    variance = tau = heterogeneity = bias = total = 0.0
    for i in range(parts):
        mean, own = (mixture.mean[i], mixture.variance[i]) if i < effects else (0.0, 0.0)
        variance += p[i] * (own + (mean - theta) * (mean - theta))
        tau += p[i] * mixture.tau[i]
        heterogeneity += p[i] * (mixture.tau[i] > 0.0)
        bias += p[i] * (mixture.kind[i // LANES] != NO_BIAS)
        total += p[i]
    # The parts that the quantiles see, and the spike at zero, add up to one.
    seen = 0.0
    for i in range(effects):
        seen += p[i] * (p[i] > _NEGLIGIBLE)
    spike = min(1.0 - effect, 1.0 - seen)
    negative = _distribution(mixture, effects, 0.0)[0]
    positive = max(seen - negative, 0.0)
    out[0], out[1] = theta, math.sqrt(variance)
    for column, share in ((2, 0.5), (3, outside), (4, 1.0 - outside)):
        target = share * (seen + spike)
        if target < negative:
            out[column] = _quantile(mixture, effects, target, -1.0)
        elif target > negative + spike:
            out[column] = _quantile(mixture, effects, target - spike, 1.0)
        else:
            out[column] = 0.0
    out[5] = min(1.0, 2 * (min(negative, positive) + spike) / (seen + spike))
    out[6], out[7], out[8], out[9] = tau, effect, heterogeneity / total, bias / total
    out[10], out[11] = theta_no_bias, effect_no_bias


@helper
def _weigh(mixture: Mixture, effects: int, parts: int, without_bias: bool) -> tuple[float, float]:
    """Set the parts' probabilities, and give the mean of μ and the probability of an effect."""
    p, top = mixture.probability, -math.inf
    for i in range(parts):
        p[i] = -math.inf if without_bias and mixture.kind[i // LANES] != NO_BIAS else mixture.log_mass[i]
        top = max(top, p[i])
    total = effect = mean = 0.0
    for i in range(parts):
        p[i] = 0.0 if p[i] < top - 200 else math.exp(p[i] - top)
        total += p[i]
        if i < effects:
            effect, mean = total, mean + p[i] * mixture.mean[i]
    for i in range(parts):
        p[i] /= total
    return mean / total, effect / total


@helper
def _distribution(mixture: Mixture, effects: int, mu: float) -> tuple[float, float]:
    """The probability of an effect below `mu`, and the density there."""
    below = density = 0.0
    for i in range(effects):
        if mixture.probability[i] > _NEGLIGIBLE:
            share, slope = _share_below(mixture, i, (mu - mixture.centre[i]) / mixture.scale[i])
            below += mixture.probability[i] * share
            density += mixture.probability[i] * slope / mixture.scale[i]
    return below, density


@inlined
def _share_below(mixture: Mixture, part: int, u: float) -> tuple[float, float]:
    """Hermite's cubic between the tabulated points, and its slope."""
    point = part // LANES * POINTS
    if u <= mixture.u[point]:
        return 0.0, 0.0
    if u >= mixture.u[point + mixture.points[part // LANES] - 1]:
        return 1.0, 0.0
    while mixture.u[point + 1] < u:
        point += 1
    at, width = LANES * point + part % LANES, mixture.u[point + 1] - mixture.u[point]
    s, mass = (u - mixture.u[point]) / width, mixture.below[at + LANES] - mixture.below[at]
    # These limits keep the cubic rising.
    start, end = (
        min(width * mixture.density[at], 3 * mass),
        min(width * mixture.density[at + LANES], 3 * mass),
    )
    square, cube = 3 * mass - 2 * start - end, start + end - 2 * mass
    share = mixture.below[at] + s * (start + s * (square + s * cube))
    return share, (start + s * (2 * square + 3 * s * cube)) / width


@helper
def _quantile(mixture: Mixture, effects: int, target: float, side: float) -> float:
    """The μ, on this side of zero, with the probability `target` of an effect below it."""
    low = high = total = mean = square = 0.0
    for i in range(effects):
        if mixture.probability[i] > _NEGLIGIBLE:
            p, first = mixture.probability[i], i // LANES * POINTS
            last = first + mixture.points[i // LANES] - 1
            low = min(low, mixture.centre[i] + mixture.scale[i] * mixture.u[first])
            high = max(high, mixture.centre[i] + mixture.scale[i] * mixture.u[last])
            total, mean = total + p, mean + p * mixture.mean[i]
            square += p * (mixture.variance[i] + mixture.mean[i] * mixture.mean[i])
    low, high = (low, 0.0) if side < 0 else (0.0, high)
    # Newton's search, in a bracket, on the logit of the probability, which is nearly straight.
    mean, goal = mean / total, _logit(target, total)
    mu = mean + 0.55 * goal * math.sqrt(max(square / total - mean * mean, 0.0))
    for _ in range(200):
        if not low < mu < high:
            mu = 0.5 * (low + high)
            if not low < mu < high:
                break
        below, density = _distribution(mixture, effects, mu)
        low, high = (mu, high) if below < target else (low, mu)
        miss = goal - _logit(below, total)
        if density > 0.0 and 0.0 < below < total:
            mu += miss * below * (total - below) / (total * density)
        if abs(miss) < 1e-3 and low <= mu <= high:
            break
    return mu


@inlined
def _logit(part: float, total: float) -> float:
    return math.log(max(part, 1e-300) / max(total - part, 1e-300))
