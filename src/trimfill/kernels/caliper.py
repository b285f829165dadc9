"""The histogram of the studies' |z|, whose bins have an edge at the step of significance."""

import math

from trimfill.arrays import Flags, Floats, Ints
from trimfill.kernels.codes import BIN_WIDTH, BINS, BINS_BELOW_STEP, STEP
from trimfill.kernels.jit import kernel


@kernel
def count_z_values(yi: Floats, vi: Floats, counted: Flags, offsets: Ints, out: Ints) -> None:
    """Add to `out`, by meta-analysis and bin. `yi` and `vi` may hold several twins, one after another."""
    for a in range(len(offsets) - 1):
        for i in range(offsets[a], offsets[a + 1]):
            for study in range(i, len(yi) if counted[i] else 0, len(counted)):
                # A value that is on an edge but for rounding goes above it.
                from_step = (abs(yi[study]) / math.sqrt(vi[study]) - STEP) / BIN_WIDTH + 1e-9
                place = from_step + BINS_BELOW_STEP
                out[a, int(place) if place < BINS else BINS - 1] += 1
