"""Many copies of each 2×2 trial, eight at a time: the distribution of `draw_tables`, with other numbers."""

import math

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import TAU2, THETA
from trimfill.kernels.draws import binomial, draw_binomial
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.lanes import LANES, at_most, exp, if_less, largest, load, log, spread, store
from trimfill.kernels.streams import draw_normal, draw_uniform
from trimfill.kernels.twins import arms_of

# Past this many expected events, one draw after another is quicker than adding up the probabilities.
_FEW_EVENTS = 40.0
# More than the relative error of `log` and `exp`, so that the probabilities add up to at least 1.
_MARGIN = 4e-7
# The slots of the scratch space. An arm's holds its odds, and then its events.
_TREATED, _CONTROL, _UNIFORM = range(3)
SPACE = 3 * LANES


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
                for lane in range(LANES):
                    space[lane] = theta + tau * draw_normal(state) if tau > 0.0 else theta
                store(space, _TREATED, odds * exp(load(space, _TREATED)))
                store(space, _CONTROL, spread(odds))
                _draw_events(treated, _TREATED, state, space)
                _draw_events(control, _CONTROL, state, space)
                for lane in range(LANES):
                    events1, events2 = space[lane], space[LANES + lane]
                    if 0.0 < events1 + events2 < treated + control and trial < out.shape[1]:
                        out[0, trial], out[1, trial] = events1, treated - events1
                        out[2, trial], out[3, trial] = events2, control - events2
                        trial += len(tables)


@inlined
def _draw_events(n: float, arm: int, state: Words, space: Floats) -> None:
    """Binomial counts by inversion, of whichever outcome is the rarer."""
    odds = load(space, arm)
    rarer = at_most(odds, 1.0 / odds)
    if largest(n * rarer - _FEW_EVENTS * (1.0 + rarer)) > 0.0:
        for slot in range(LANES * arm, LANES * (arm + 1)):
            space[slot] = draw_binomial(state, binomial(n, space[slot]))
        return
    for lane in range(LANES):
        space[LANES * _UNIFORM + lane] = draw_uniform(state)
    term = exp(_MARGIN - (1.0 - _MARGIN) * n * log(1.0 + rarer))
    left, count, k = load(space, _UNIFORM) - term, spread(0.0), 0.0
    while largest(left) > 0.0 and k < n:
        for _ in range(4):  # a look at all the lanes costs as much as several terms
            count = count + if_less(0.0, left, 1.0, 0.0)
            term = term * (rarer * ((n - k) / (k + 1.0)))
            left, k = left - term, k + 1.0
    count = at_most(count, n)
    store(space, arm, if_less(1.0, odds, n - count, count))
