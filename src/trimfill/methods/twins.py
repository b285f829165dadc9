"""Twins of meta-analyses: simulated from their own fits, with nothing suppressed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trimfill.arrays import Floats
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_matched, draw_means, draw_tables
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials, smd_of


def matched_twins(batch: Batch, options: FitOptions, seed: int) -> Iterator[Batch]:
    """Endless batches with the same variances, pooled effects and Q."""
    pooled, states = pooled_of(batch, options), stream_states(seed, "matched", batch.ids.tolist())
    weights = np.empty(batch.largest)
    while True:
        yi = np.empty(len(batch.yi))
        draw_matched(batch.vi, batch.offsets, pooled, options.pool_code, states, weights, yi)
        yield replace(batch, yi=yi)


def redrawn_twins(
    batch: Batch, trials: Trials, measure: str, options: FitOptions, seed: int
) -> Iterator[Batch]:
    """Endless batches whose trials are drawn again. `batch.rows` are the studies' positions in `trials`."""
    states = stream_states(seed, "redrawn", batch.ids.tolist())
    if measure == "SMD":
        pooled, n1, n2 = pooled_of(batch, options), trials.n1[batch.rows], trials.n2[batch.rows]
        difference, sd = np.empty((2, len(batch.yi)))
        while True:
            draw_means(n1, n2, batch.offsets, pooled, states, difference, sd)
            yi, vi = smd_of(difference, sd, n1, n2)
            yield replace(batch, yi=yi, vi=vi)
    tables, pooled = trials.tables[batch.rows], pooled_log_odds_ratios(batch, trials.tables, options)
    drawn = np.empty_like(tables)
    while True:
        draw_tables(tables, batch.offsets, pooled, states, drawn)
        yi, vi = MEASURES[measure].of_tables(drawn)
        yield replace(batch, yi=yi, vi=vi)


def pooled_of(batch: Batch, options: FitOptions) -> Floats:
    # One pass on a given side is the least that the kernel can do besides pooling.
    return fit_batch(batch, replace(options, side="left", max_iter=1)).observed


def pooled_log_odds_ratios(batch: Batch, tables: Floats, options: FitOptions) -> Floats:
    """Whatever the measure, tables are drawn on the one scale that keeps every risk between 0 and 1."""
    yi, vi = MEASURES["logOR"].of_tables(tables[batch.rows])
    return pooled_of(replace(batch, yi=yi, vi=vi), options)
