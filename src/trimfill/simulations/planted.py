"""Plant a known publication bias in each meta-analysis's design, and apply every method to what is left.

This is a question for the summary stage. The replications are tallied as they are drawn, and are not kept.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.adjustment_codes import PLANTED_TITLES, SCENARIOS, TRUTHS
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.planting import plant_partition
from trimfill.kernels.streams import stream_states
from trimfill.methods.adjustments import adjust_batch
from trimfill.methods.batch import NO_SIDE, Batch, batch_of_frame, offsets_of
from trimfill.methods.estimates import Estimates, side_by_side
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions
from trimfill.summaries.choices import I2_BANDS, SIZE_BANDS
from trimfill.summaries.planted import BIN, LAST_BIN
from trimfill.summaries.planted import tables as tables
from trimfill.summaries.summary import Rows, Summary, Tallies
from trimfill.summaries.tally import Tally

# Replications are drawn together up to this many studies.
_STUDIES_AT_A_TIME = 200_000
# A study costs at least this many times what it costs other questions, so even a small corpus is shared out.
EFFORT = 50


@dataclass(frozen=True)
class Planted:
    """Some replications of every design, end to end, under one scenario and one truth."""

    scenario: int
    truth: int
    # For each replication, the position of the meta-analysis that lent its design.
    lenders: Ints
    true_effects: Floats
    batch: Batch


def tally(rows: Rows) -> Tallies:
    settings, fits = rows.settings, rows.frame("fits", "n theta se tau2 i2")
    n, theta, se, tau2, i2 = (rows.grid(fits[name])[:, 0] for name in ("n", "theta", "se", "tau2", "i2"))
    size, spread = np.digitize(n, list(SIZE_BANDS.values())) - 1, np.digitize(i2, list(I2_BANDS.values())) - 1
    bands = np.array([rows.kind[:, 0], size, spread])
    options = FitOptions(**{key: settings[key] for key in asdict(FitOptions())})
    designs, total = batch_of_frame(rows.frame("studies", "analysis_id yi vi")), Summary(rows.flow, settings)
    for planted in plant(designs, theta, tau2, settings["planted"], settings["seed"]):
        estimates = estimates_of(planted.batch, options)
        error = estimates.theta - planted.true_effects[:, None]
        bins = np.floor(np.arcsinh(error / se[planted.lenders, None]) / BIN)
        counted = partial(
            Tally.of,
            by=np.arange(len(bands))[:, None, None],
            band=bands[:, planted.lenders, None],
            scenario=planted.scenario,
            truth=planted.truth,
            method=np.arange(len(PLANTED_TITLES)),
        )
        rates = counted(
            covers=np.abs(error) <= estimates.margin(options.level / 100),
            significant=np.abs(estimates.theta) > estimates.margin(1 - settings["alpha"]),
            stood_in=estimates.stood_in,
        )
        total.add({"planted": rates, "planted_errors": counted(bin=np.clip(bins, -LAST_BIN, LAST_BIN))})
    return total.tallies


def plant(designs: Batch, theta: Floats, tau2: Floats, replications: int, seed: int) -> Iterator[Planted]:
    """`theta` and `tau2` are those of the real meta-analyses, which also lend their variances."""
    space = trimming_space(2 * designs.largest, 1)  # room to sort the hidden studies too
    together = max(_STUDIES_AT_A_TIME // len(designs.yi), 1)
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
            yield Planted(scenario, truth, lenders, effects[lenders], batch)


def estimates_of(batch: Batch, options: FitOptions) -> Estimates:
    """In the order of `PLANTED_TITLES`. A side given for the real studies says nothing of these."""
    blind = options if options.side in ("auto", "egger") else replace(options, side="auto")
    usual = side_by_side(fit_batch(batch, blind), adjust_batch(batch, batch.rules(blind.side)))
    told = fit_batch(batch, replace(options, side="left")).adjusted[:, codes.L0]
    last = (told[:, codes.THETA], told[:, codes.SE], np.full(len(batch), np.inf), np.full(len(batch), False))
    return Estimates(*(np.column_stack(pair) for pair in zip(usual, last, strict=True)))
