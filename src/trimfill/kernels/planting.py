"""Meta-analyses with a known truth and a planted publication bias. Positive results are favoured."""

import math

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.adjustment_codes import EXTREME, SIGNIFICANCE
from trimfill.kernels.iteration import Trimming
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.ordering import merge_order
from trimfill.kernels.selection_likelihood import is_significant
from trimfill.kernels.streams import draw_index, draw_normal

# Under `significance`, one in this many of the studies below the step is published.
ONE_IN = 4


@kernel
def plant_partition(
    vi: Floats,
    offsets: Ints,
    truths: Floats,
    tau2: Floats,
    scenario: int,
    states: Words,
    space: Trimming,
    out_y: Floats,
    out_v: Floats,
) -> None:
    """Fill `out_y` and `out_v` with replications of the whole partition, end to end."""
    for a in range(len(offsets) - 1):
        v = vi[offsets[a] : offsets[a + 1]]
        for start in range(offsets[a], len(out_y), len(vi)):
            hidden = _draw_studies(v, truths[a], tau2[a], scenario, states[a], space)
            merge_order(space.y[: len(v) + hidden], space.order, space.t)
            for i in range(len(v)):
                study = space.order[hidden + i]
                out_y[start + i], out_v[start + i] = space.y[study], space.v[study]


@inlined
def _draw_studies(v: Floats, truth: float, tau2: float, scenario: int, state: Words, space: Trimming) -> int:
    """Draw until n studies can be published. Returns how many of the smallest are still to be hidden."""
    n, drawn = len(v), 0
    hidden = (n + 1) // 3 if scenario == EXTREME else 0  # n/3, rounded
    while drawn < n + hidden:
        variance = v[draw_index(state, n)]
        y = truth + math.sqrt(variance + tau2) * draw_normal(state)
        if scenario != SIGNIFICANCE or is_significant(y, variance) or draw_index(state, ONE_IN) == 0:
            space.y[drawn], space.v[drawn] = y, variance
            drawn += 1
    return hidden
