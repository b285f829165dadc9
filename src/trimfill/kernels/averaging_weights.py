"""The model average's six weight functions, with their weights integrated out. Each lane has its own μ and τ.

Every weight function has a significant band, of weight 1, and an ordinary band, of weight w. Some have a
marginal band between the two, of weight w + (1 − w)f. Some have an opposite band, for effects in the other
direction, of weight wr. Under the prior w, f and r are independent: f and r are uniform, and w is beta.
The integral runs over their logits, with nodes placed by the peak and the curvature there.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.averaging_normal import Studies
from trimfill.kernels.jit import helper, inlined
from trimfill.kernels.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    binary_exponent,
    exp,
    largest,
    load,
    log,
    magnitude,
    normal_cdf,
    spread,
    sqrt,
    store,
    two_to_the,
)

_Z_025, _Z_05 = 1.959963984540054, 1.6448536269514722
# The regions in which a study can fall: P below a step, or an effect in the opposite direction.
_TWO_SIDED_05, _TWO_SIDED_10, _ONE_SIDED_025, _ONE_SIDED_05, _OPPOSITE = range(5)
_REGIONS = 5
# By weight function: the significant band, that with the marginal one, and whether P = 0.5 is a step.
_FUNCTIONS = (
    (_TWO_SIDED_05, _TWO_SIDED_05, 0),
    (_TWO_SIDED_05, _TWO_SIDED_10, 0),
    (_ONE_SIDED_05, _ONE_SIDED_05, 0),
    (_ONE_SIDED_025, _ONE_SIDED_05, 0),
    (_ONE_SIDED_05, _ONE_SIDED_05, 1),
    (_ONE_SIDED_025, _ONE_SIDED_05, 1),
)

# Each logit has three nodes about the peak, this many standard deviations apart. The rule is fitted to the
# logits of beta distributions with shapes from 1 to 1,000, which it integrates to within 0.7%.
_STEP, _NODE_WEIGHTS = 2.2405, (2.1444, 2.1574, 2.1444)
_CENTRE = len(_NODE_WEIGHTS) // 2
# Newton's search stops when the squared distance to the peak, in standard deviations, was below this.
_CLOSE = 0.08
_MOST_STEPS = 40
_LEAST_CURVATURE = 0.12
# Within these limits, a product over a run of studies neither underflows nor overflows.
_LOWEST_ODDS, _HIGHEST_ODDS, _LOWEST_R, _RUN = 1e-22, 1e9, 1e-8, 8


class Selecting(NamedTuple):
    """Scratch space: `counts` by region, `chances` by study and region, `peaks` by function and logit."""

    counts: Ints
    chances: Floats
    peaks: Floats
    lines: Floats


def selecting_space(n: int) -> Selecting:
    chances, peaks, lines = (np.zeros(LANES * size) for size in (_REGIONS * n, 3 * len(_FUNCTIONS), 2 * n))
    return Selecting(np.zeros(_REGIONS, np.int64), chances, peaks, lines)


class Bands(NamedTuple):
    """One weight function's regions, and how many studies are in its bands."""

    significant: int
    with_marginal: int
    has_marginal: bool
    has_opposite: bool
    studies: int
    marginal: int
    ordinary_or_opposite: int
    opposite: int


class Peak(NamedTuple):
    """The odds of w, f and r near the peak, and the normal approximation there to their logits.

    The variance of w is given f and r, and that of f is given r. `w_by_f` is how far the best logit of w
    falls when that of f rises by one, and so on.
    """

    w: Lanes
    f: Lanes
    r: Lanes
    variance_w: Lanes
    variance_f: Lanes
    variance_r: Lanes
    w_by_f: Lanes
    w_by_r: Lanes
    f_by_r: Lanes


@helper
def count_regions(studies: Studies, counts: Ints) -> None:
    for region in range(_REGIONS):
        counts[region] = 0
    for i in range(len(studies.y)):
        z = studies.y[i] / studies.se[i]
        counts[_TWO_SIDED_05] += abs(z) >= _Z_025
        counts[_TWO_SIDED_10] += abs(z) >= _Z_05
        counts[_ONE_SIDED_025] += z >= _Z_025
        counts[_ONE_SIDED_05] += z >= _Z_05
        counts[_OPPOSITE] += z < 0.0


@helper
def forget_peaks(peaks: Floats) -> None:
    """Each search starts where the last one ended, until this is called."""
    for i in range(len(peaks)):
        peaks[i] = 1.0


@helper
def log_selection_ratio(se: Floats, mu: Lanes, tau: Lanes, space: Selecting) -> Lanes:
    """The log of the six weight functions' mean Bayes factor against no bias, at this μ and τ."""
    _store_chances(se, mu, tau, space.chances)
    top, total = spread(-1e300), spread(0.0)
    for function in range(len(_FUNCTIONS)):
        bands = _bands(function, len(se), space.counts)
        peak = _find_peak(bands, space.chances, space.peaks, 3 * function)
        value, power = _integrate(bands, peak, space.chances, space.lines)
        higher = at_least(top, power)
        top, total = higher, total * _doubling(top - higher) + value * _doubling(power - higher)
    return top * math.log(2) + log(total / float(len(_FUNCTIONS)))


@inlined
def _store_chances(se: Floats, mu: Lanes, tau: Lanes, chances: Floats) -> None:
    for i in range(len(se)):
        per_sd = 1.0 / sqrt(se[i] * se[i] + tau * tau)
        centre, unit = mu * per_sd, se[i] * per_sd
        for region, z in ((_ONE_SIDED_025, _Z_025), (_ONE_SIDED_05, _Z_05)):
            above, below = normal_cdf(centre - z * unit), normal_cdf(-z * unit - centre)
            store(chances, _REGIONS * i + region, above)
            store(chances, _REGIONS * i + region - _ONE_SIDED_025 + _TWO_SIDED_05, above + below)
        store(chances, _REGIONS * i + _OPPOSITE, normal_cdf(0.0 - centre))


@inlined
def _bands(function: int, n: int, counts: Ints) -> Bands:
    significant, with_marginal, steps_at_half = _FUNCTIONS[function]
    return Bands(
        significant,
        with_marginal,
        with_marginal != significant,
        steps_at_half == 1,
        n,
        counts[with_marginal] - counts[significant],
        n - counts[with_marginal],
        steps_at_half * counts[_OPPOSITE],
    )


@inlined
def _share(odds: Lanes) -> Lanes:
    return odds / (1.0 + odds)


@inlined
def _find_peak(bands: Bands, chances: Floats, peaks: Floats, slot: int) -> Peak:
    for _ in range(_MOST_STEPS):
        peak, distance = _newton_step(
            bands, chances, load(peaks, slot), load(peaks, slot + 1), load(peaks, slot + 2)
        )
        store(peaks, slot, peak.w)
        store(peaks, slot + 1, peak.f)
        store(peaks, slot + 2, peak.r)
        if distance < _CLOSE:
            break
    return peak


@inlined
def _newton_step(
    bands: Bands, chances: Floats, odds_w: Lanes, odds_f: Lanes, odds_r: Lanes
) -> tuple[Peak, float]:
    zero = spread(0.0)
    w = _share(odds_w)
    f = _share(odds_f) if bands.has_marginal else zero
    r = _share(odds_r) if bands.has_opposite else spread(1.0)
    # Sums over the studies of the slopes of log(chance of being seen) in w, f and r, and of their products.
    sw = sf = sr = sww = sff = srr = swf = swr = sfr = zero
    for i in range(bands.studies):
        base, marginal, opposite = load(chances, _REGIONS * i + bands.significant), zero, zero
        if bands.has_marginal:
            marginal = load(chances, _REGIONS * i + bands.with_marginal) - base
            base = base + f * marginal
        rise = 1.0 - base
        if bands.has_opposite:
            opposite = load(chances, _REGIONS * i + _OPPOSITE)
            rise = rise - (1.0 - r) * opposite
        per_seen = 1.0 / (base + w * rise)
        by_w, by_f, by_r = rise * per_seen, marginal * per_seen, opposite * per_seen
        sw, sww = sw + by_w, sww + by_w * by_w
        if bands.has_marginal:
            sf, sff, swf = sf + by_f, sff + by_f * by_f, swf + by_w * by_f
        if bands.has_opposite:
            sr, srr, swr, sfr = sr + by_r, srr + by_r * by_r, swr + by_w * by_r, sfr + by_f * by_r
    if bands.marginal:
        by_f = 1.0 / (f + w * (1.0 - f))
        by_w, count = (1.0 - f) * by_f, float(bands.marginal)
        sw, sww = sw - count * by_w, sww - count * by_w * by_w
        sf, sff, swf = sf - count * by_f, sff - count * by_f * by_f, swf - count * by_w * by_f

    # From w, f and r to their logits, with the prior and the other bands' own weights.
    jw, jf, jr = w * (1.0 - w), (1.0 - w) * f * (1.0 - f), w * r * (1.0 - r)
    sw, sf, sr = sw * jw, sf * jf, sr * jr
    power_w, power_r = bands.ordinary_or_opposite + 1.0 + bands.has_opposite, bands.opposite + 1.0
    both_w = power_w + 1.0 + bands.has_marginal
    slope_w = power_w - both_w * w - sw
    variance_w = _variance(both_w * jw + (1.0 - 2.0 * w) * sw - sww * jw * jw, slope_w)
    cross_wf, cross_wr = zero - w * sf - swf * jw * jf, (1.0 - w) * sr - swr * jw * jr
    variance_f = variance_r = spread(1.0)
    slope_f = slope_r = step_f = step_r = w_by_f = w_by_r = f_by_r = zero
    if bands.has_marginal:
        w_by_f = cross_wf * variance_w
        slope_f = 1.0 - 2.0 * f - sf - w_by_f * slope_w
        curvature_f = 2.0 * f * (1.0 - f) + (1.0 - 2.0 * f) * sf - sff * jf * jf - w_by_f * cross_wf
        variance_f = _variance(curvature_f, slope_f)
        step_f = slope_f * variance_f
    if bands.has_opposite:
        w_by_r, cross_fr = cross_wr * variance_w, zero - sfr * jf * jr - w_by_f * cross_wr
        f_by_r = cross_fr * variance_f
        slope_r = power_r - (power_r + 1.0) * r - sr - w_by_r * slope_w - f_by_r * slope_f
        curvature_r = (power_r + 1.0) * r * (1.0 - r) + (1.0 - 2.0 * r) * sr - srr * jr * jr
        variance_r = _variance(curvature_r - w_by_r * cross_wr - f_by_r * cross_fr, slope_r)
        step_r = slope_r * variance_r
        step_f = step_f - f_by_r * step_r
    step_w = slope_w * variance_w - w_by_f * step_f - w_by_r * step_r
    distance = largest(slope_w * slope_w * variance_w + slope_f * slope_f * variance_f + slope_r * step_r)
    odds_w, odds_f, odds_r = _moved(odds_w, step_w), _moved(odds_f, step_f), _moved(odds_r, step_r)
    peak = Peak(odds_w, odds_f, odds_r, variance_w, variance_f, variance_r, w_by_f, w_by_r, f_by_r)
    return peak, distance


@inlined
def _variance(curvature: Lanes, slope: Lanes) -> Lanes:
    """Far from the peak the curvature may be slight or of the wrong sign."""
    return 1.0 / at_least(curvature, at_least(0.6 * magnitude(slope), _LEAST_CURVATURE))


@inlined
def _moved(odds: Lanes, step: Lanes) -> Lanes:
    """A rational function stands in for exp(step), and limits it."""
    step = at_most(at_least(step, -1.5), 1.5)
    return _bounded(odds * (2.0 + step) / (2.0 - step))


@inlined
def _bounded(odds: Lanes) -> Lanes:
    return at_most(at_least(odds, _LOWEST_ODDS), _HIGHEST_ODDS)


@inlined
def _integrate(bands: Bands, peak: Peak, chances: Floats, lines: Floats) -> tuple[Lanes, Lanes]:
    """The Bayes factor, as a number and the power of two by which to multiply it."""
    sd_w, sd_f, sd_r = sqrt(peak.variance_w), sqrt(peak.variance_f), sqrt(peak.variance_r)
    stride = exp(_STEP * sd_w)
    power = total = spread(0.0)
    for node_r in range(len(_NODE_WEIGHTS) if bands.has_opposite else 1):
        away_r, r, share_r = spread(0.0), spread(1.0), spread(1.0)
        if bands.has_opposite:
            away_r = (node_r - _CENTRE) * _STEP * sd_r
            r = at_least(_share(peak.r * exp(away_r)), _LOWEST_R)
            share_r = _NODE_WEIGHTS[node_r] * sd_r * r * (1.0 - r)
        for node_f in range(len(_NODE_WEIGHTS) if bands.has_marginal else 1):
            away_f, f, share = spread(0.0), spread(0.0), share_r
            if bands.has_marginal:
                away_f = (node_f - _CENTRE) * _STEP * sd_f - peak.f_by_r * away_r
                f = _share(peak.f * exp(away_f))
                share = share * (_NODE_WEIGHTS[node_f] * sd_f * f * (1.0 - f))
            _store_lines(bands, f, r, chances, lines)
            first = peak.w_by_f * away_f + peak.w_by_r * away_r + (_CENTRE * _STEP) * sd_w
            odds = peak.w * exp(0.0 - first)
            for node_w in range(len(_NODE_WEIGHTS)):
                value, own_power = _integrand(bands, _bounded(odds), f, r, lines)
                if node_r + node_f + node_w == 0:
                    power = own_power
                total = total + _NODE_WEIGHTS[node_w] * share * value * _doubling(own_power - power)
                odds = odds * stride
    return total * sd_w, power


@inlined
def _doubling(power: Lanes) -> Lanes:
    return two_to_the(at_most(at_least(power, -800.0), 800.0))


@inlined
def _store_lines(bands: Bands, f: Lanes, r: Lanes, chances: Floats, lines: Floats) -> None:
    """Divided by 1 − w, a study's chance of being seen is a straight line in the odds of w."""
    for i in range(bands.studies):
        significant = load(chances, _REGIONS * i + bands.significant)
        marginal = load(chances, _REGIONS * i + bands.with_marginal) - significant
        store(lines, 2 * i, significant + f * marginal)
        store(lines, 2 * i + 1, 1.0 - (1.0 - r) * load(chances, _REGIONS * i + _OPPOSITE))


@inlined
def _integrand(bands: Bands, odds: Lanes, f: Lanes, r: Lanes, lines: Floats) -> tuple[Lanes, Lanes]:
    """The prior of logit w, times each study's weight over its chance of being seen; and a power of two."""
    # w is the first or second of one to three sorted uniform draws.
    whole = 1.0 + odds
    weights, seen, value, power = odds, whole * whole, spread(1.0), spread(0.0)
    if bands.has_marginal:
        weights, seen = 2.0 * weights, seen * whole
    if bands.has_opposite:
        weights, seen = (2.0 + bands.has_marginal) * odds * weights, seen * whole
    # Only the counts matter, so the weights are dealt to the studies in any order. All are divided by 1 − w.
    opposite = bands.studies - bands.opposite
    ordinary = bands.studies - bands.ordinary_or_opposite
    marginal = ordinary - bands.marginal
    for start in range(0, bands.studies, _RUN):
        end = min(start + _RUN, bands.studies)
        for i in range(start, end):
            seen = seen * (load(lines, 2 * i) + odds * load(lines, 2 * i + 1))
        for _ in range(start, min(end, marginal)):
            weights = weights * whole
        for _ in range(max(start, marginal), min(end, ordinary)):
            weights = weights * (f + odds)
        for _ in range(max(start, ordinary), min(end, opposite)):
            weights = weights * odds
        for _ in range(max(start, opposite), end):
            weights = weights * (r * odds)
        value = value * (weights / seen)
        shift = binary_exponent(value)
        value, power = value * two_to_the(0.0 - shift), power + shift
        weights = seen = spread(1.0)
    return value, power
