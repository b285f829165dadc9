"""The model average of Bartoš and others (2023), over a partition, and its outermost integral, over τ.

The 36 models fall into eight groups: four kinds of bias, with an effect and without. Each group has a
window of evenly spaced log τ for the trapezoid rule, which is widened or narrowed until it suits the group.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.averaging_effect import Curve, accumulate, curve_space, log_bias_ratio, trace_curve
from trimfill.kernels.averaging_normal import NO_BIAS, SELECTION, Studies, fit_normal
from trimfill.kernels.averaging_posterior import (
    COLUMNS,
    MOST_SLOTS,
    POINTS,
    Mixture,
    mixture_space,
    summarise,
)
from trimfill.kernels.averaging_weights import Selecting, count_regions, forget_peaks, selecting_space
from trimfill.kernels.jit import helper, inlined, kernel
from trimfill.kernels.lanes import LANES, largest, load, store

# The prior probabilities of no bias, selection, PET and PEESE. The halves of the other parts cancel.
_KIND_PRIORS = (0.5, 0.25, 0.125, 0.125)
# τ is inverse gamma with shape 1 and this scale.
_TAU_SCALE = 0.15
_WIDTH = len(COLUMNS)

# A new window reaches to where the log density is `_DEPTH` below its peak. It is extended if the node beyond
# an end would be within `_OPEN` of the peak.
_DEPTH, _OPEN = 6.0, 4.3
# The squared step, in standard deviations of log τ: the one aimed at, and the most that is accepted.
_AIM, _COARSEST = 1.9, 2.8
# A sharp bend matters less, by this much, for each unit of log density that it lies below the peak.
_DISCOUNT = 0.5
_MOST_WINDOWS = 12
_MIDDLE = MOST_SLOTS * LANES


class Averaging(NamedTuple):
    """Scratch space. `profile` holds the log mass at each node of a window, from `_MIDDLE` outwards."""

    profile: Floats
    selecting: Selecting
    curve: Curve
    mixture: Mixture


def averaging_space(n: int) -> Averaging:
    return Averaging(np.zeros(2 * _MIDDLE), selecting_space(n), curve_space(), mixture_space())


class Window(NamedTuple):
    """The first lane is for τ = 0, and lane i of the others for log τ = `origin` + i × `step`."""

    origin: float
    step: float
    slots: int


@kernel
def average_partition(
    y: Floats, se: Floats, offsets: Ints, outside: float, space: Averaging, out: Floats
) -> None:
    """Effects are turned, and in units of the prior scale.

    `out` gets the `COLUMNS` of each meta-analysis, or NaN if no window suited a group that counts.
    """
    for a in range(len(offsets) - 1):
        best, farthest = offsets[a], 0.0
        for i in range(offsets[a], offsets[a + 1]):
            best, farthest = i if se[i] < se[best] else best, max(farthest, abs(y[i]))
        studies = Studies(y[offsets[a] : offsets[a + 1]], se[offsets[a] : offsets[a + 1]], y[best])
        count_regions(studies, space.selecting.counts)
        # The first window takes in every τ at which there could be a peak.
        whole = _window(-4.5, max(math.log(farthest + 1.0) + 0.5, 2.0), 1.0)
        slots, effect_slots, top, unsettled = 0, 0, -math.inf, -math.inf
        for has_effect in (True, False):
            effect_slots, window = slots, whole
            for kind in range(len(_KIND_PRIORS)):
                slots, fitted, height, settled = _integrate(studies, kind, has_effect, window, slots, space)
                top, unsettled = max(top, height), unsettled if settled else max(unsettled, height)
                # Selection, which is costly, moves τ little. A steep funnel can move it anywhere.
                window = _widened(fitted, 0.1) if kind == NO_BIAS else whole
        row = out[_WIDTH * a : _WIDTH * (a + 1)]
        summarise(space.mixture, effect_slots, slots, outside, row)
        if unsettled >= top - 2 * _DEPTH:
            for column in range(_WIDTH):
                row[column] = math.nan


@helper
def _window(low: float, high: float, step: float) -> Window:
    """The fewest slots that cover a range with at most this step, as far as there is room."""
    slots = min(math.ceil(((high - low) / step + 1) / LANES), MOST_SLOTS - 2)
    step = (high - low) / (LANES * slots - 1)
    return Window(low - 0.5 * step, step, slots)


@inlined
def _widened(window: Window, least_step: float) -> Window:
    step = max(window.step, least_step)
    return Window(window.origin - 0.5 * LANES * window.slots * (step - window.step), step, window.slots)


@helper
def _integrate(
    studies: Studies, kind: int, has_effect: bool, window: Window, first_slot: int, space: Averaging
) -> tuple[int, Window, float, bool]:
    """Add one group to the mixture.

    Give the next free slot, the window that would suit it best, its highest log mass, and whether it settled.
    """
    profile, log_mass = space.profile, space.mixture.log_mass
    if kind == SELECTION:
        forget_peaks(space.selecting.peaks)
    for _ in range(_MOST_WINDOWS):
        # The nodes run from `low` to before `high`. `top` is the highest log mass, with that of τ = 0.
        slot, start, low, high, top = first_slot, 0, 1, 0, -math.inf
        while slot < first_slot + MOST_SLOTS:
            _fill_slot(studies, kind, has_effect, window, start, top, slot, space)
            for lane in range(LANES):
                profile[_MIDDLE + start + lane] = log_mass[LANES * slot + lane]
            top = max(top, largest(load(log_mass, slot)))
            slot, low, high = slot + 1, min(low, start) if start else low, max(high, start + LANES)
            # The mean of τ is followed only while there is room.
            tilt = window.step if slot < first_slot + MOST_SLOTS else 0.0
            open_below, open_above = _open_ends(profile[_MIDDLE + low : _MIDDLE + high], tilt)
            if high < LANES * window.slots or open_above:
                start = high
            elif open_below:
                start = low - LANES
            else:
                break
        heights = profile[_MIDDLE + low : _MIDDLE + high]
        begin, end, coarseness, peak = _extent(heights)
        origin, step = window.origin + low * window.step, window.step
        if open_below or open_above:
            begin, end = begin - open_below * len(heights), end + open_above * len(heights)
            window = _window(origin + begin * step, origin + end * step, 4 * step)
            continue
        finer = min(step * math.sqrt(_AIM / max(coarseness, 1e-9)), 1.0)
        if finer < step / 6:
            # From so far off, the place of the peak is known only roughly.
            begin, end, finer = begin - 0.4, end + 0.4, step / 6
        window = _window(origin + begin * step, origin + end * step, finer)
        is_negligible = peak + coarseness < top - 3 * _DEPTH
        is_finest = window.step > 0.95 * step
        if is_negligible or (step <= 1.2 and coarseness <= _COARSEST * (2 if is_finest else 1)):
            return slot, window, top, True
    return slot, window, top, False


@helper
def _open_ends(heights: Floats, step: float) -> tuple[bool, bool]:
    """Whether a node beyond each end might count. Above, it might count in the mean of τ."""
    top = top_of_mean = -math.inf
    for i in range(len(heights)):
        top, top_of_mean = max(top, heights[i]), max(top_of_mean, heights[i] + i * step)
    n = len(heights)
    below, above = 2 * heights[0] - heights[1], 2 * heights[n - 1] - heights[n - 2] + n * step
    return below > top - _OPEN, above > top_of_mean - _OPEN


@helper
def _extent(heights: Floats) -> tuple[float, float, float, float]:
    """The range that counts, by parabolas between the nodes; the sharpest bend in it; and the top."""
    n, peak, coarseness = len(heights), -math.inf, 0.0
    for i in range(n):
        peak = max(peak, heights[i])
    begin, end = float(n), -1.0
    for i in range(n):
        j = min(max(i, 1), n - 2)
        bend = 2 * heights[j] - heights[j - 1] - heights[j + 1]
        slope = 0.5 * (heights[j + 1] - heights[j - 1]) - bend * (i - j)
        is_peak = heights[i] >= max(heights[max(i - 1, 0)], heights[min(i + 1, n - 1)])
        depth = max(peak - heights[i] - is_peak * max(bend, 0.0) / 8, 0.0)
        if depth < _DEPTH:
            coarseness = max(coarseness, bend / (1.0 + _DISCOUNT * depth))
            begin, end = min(begin, i - 0.25 * is_peak), max(end, i + 0.25 * is_peak)
        for eighth in range(-4, 5):
            x = eighth / 8
            if heights[i] + x * (slope - 0.5 * bend * x) >= peak - _DEPTH:
                begin, end = min(begin, i + x), max(end, i + x)
    return begin, end, coarseness, peak


@helper
def _fill_slot(
    studies: Studies,
    kind: int,
    has_effect: bool,
    window: Window,
    start: int,
    top: float,
    slot: int,
    space: Averaging,
) -> None:
    """Integrate out all but τ, at the window's lanes from `start` on."""
    mixture, log_step = space.mixture, math.log(_TAU_SCALE * window.step)
    for lane in range(LANES):
        # No data within the limits put τ beyond these bounds.
        log_tau = min(max(window.origin + (start + lane) * window.step, -110.0), 110.0)
        tau = math.exp(log_tau)
        log_prior = log_step - log_tau - _TAU_SCALE / tau
        if start == lane == 0:
            tau = log_prior = 0.0
        mixture.tau[LANES * slot + lane], mixture.log_mass[LANES * slot + lane] = tau, log_prior
    normal = fit_normal(studies, load(mixture.tau, slot), kind, has_effect)
    level = load(mixture.log_mass, slot) + normal.log_likelihood + math.log(_KIND_PRIORS[kind])
    mixture.kind[slot] = kind
    if not has_effect:
        store(mixture.log_mass, slot, level + log_bias_ratio(kind, studies.se, normal, 0.0, space.selecting))
        return
    count = trace_curve(kind, studies.se, normal, level, top - 1.0, space.selecting, space.curve)
    first, tables = POINTS * slot, LANES * POINTS * slot
    log_mass, mean, variance = accumulate(
        space.curve, count, mixture.u[first:], mixture.density[tables:], mixture.below[tables:]
    )
    mixture.points[slot] = 2 * count - 1
    store(mixture.log_mass, slot, log_mass)
    store(mixture.centre, slot, normal.mean)
    store(mixture.scale, slot, normal.sd)
    store(mixture.mean, slot, normal.mean + mean * normal.sd)
    store(mixture.variance, slot, variance * normal.sd * normal.sd)
