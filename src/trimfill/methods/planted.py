"""Plant a known publication bias in each meta-analysis's design, and apply every method to what is left."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from trimfill.arrays import Floats
from trimfill.kernels import codes
from trimfill.kernels.adjustment_codes import SCENARIOS, TRUTHS
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.planting import plant_partition
from trimfill.kernels.streams import stream_states
from trimfill.methods.adjustments import adjust_batch
from trimfill.methods.batch import NO_SIDE, Batch, offsets_of
from trimfill.methods.estimates import Estimates, side_by_side
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions

# Replications are drawn together up to this many studies.
_STUDIES_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Planted:
    """Some replications of every design, end to end, under one scenario and one truth."""

    scenario: int
    truth: int
    true_effects: Floats
    batch: Batch


def plant(designs: Batch, theta: Floats, tau2: Floats, replications: int, seed: int) -> Iterator[Planted]:
    """`theta` and `tau2` are those of the real meta-analyses, which also lend their variances."""
    space, together = trimming_space(designs.largest, 1), max(_STUDIES_AT_A_TIME // len(designs.yi), 1)
    for (scenario, scenario_name), (truth, truth_name) in product(enumerate(SCENARIOS), enumerate(TRUTHS)):
        effects = np.abs(theta) if truth_name == "observed" else np.zeros(len(designs))
        states = stream_states(seed, f"planted/{scenario_name}/{truth_name}", designs.ids.tolist())
        for done in range(0, replications, together):
            lenders = np.tile(np.arange(len(designs)), min(together, replications - done))
            offsets = offsets_of(designs.sizes[lenders])
            yi, vi = np.empty((2, offsets[-1]))
            plant_partition(
                designs.vi, designs.offsets, effects, tau2.copy(), scenario, states, space, yi, vi
            )
            batch = Batch(
                designs.ids[lenders], offsets, yi, vi, np.full(len(lenders), NO_SIDE), np.arange(len(yi))
            )
            yield Planted(scenario, truth, effects[lenders], batch)


def estimates_of(batch: Batch, options: FitOptions) -> Estimates:
    """In the order of `PLANTED_TITLES`. A side given for the real studies says nothing of these."""
    blind = options if options.side in ("auto", "egger") else replace(options, side="auto")
    usual = side_by_side(fit_batch(batch, blind), adjust_batch(batch, batch.rules(blind.side)))
    told = fit_batch(batch, replace(options, side="left")).adjusted[:, codes.L0]
    last = (told[:, codes.THETA], told[:, codes.SE], np.full(len(batch), np.inf), np.full(len(batch), False))
    return Estimates(*(np.column_stack(pair) for pair in zip(usual, last, strict=True)))
