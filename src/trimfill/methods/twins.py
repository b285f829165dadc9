"""Twins of meta-analyses: simulated from their own fits, with nothing suppressed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_matched, draw_means, draw_tables
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials, part_of, smd_of


def twins_of(batch: Batch, trials: Trials, options: FitOptions, seed: int) -> Iterator[tuple[Batch, Trials]]:
    """Endless twins with their trials: redrawn where the trials allow, and matched elsewhere."""
    parts = {measure: part_of(batch, trials.measures == measure) for measure in set(trials.measures)}
    matched = parts.pop("", None)
    others = matched_twins(matched, options, seed) if matched else None
    redrawn = {
        measure: redrawn_trials(part, trials, measure, options, seed) for measure, part in parts.items()
    }
    while True:
        yi, vi, tables = batch.yi.copy(), batch.vi.copy(), trials.tables.copy()
        if matched and others:
            yi[matched.rows] = next(others).yi
        for measure, part in parts.items():
            yi[part.rows], vi[part.rows], tables[part.rows] = next(redrawn[measure])
        yield replace(batch, yi=yi, vi=vi), replace(trials, tables=tables)


def renamed(batch: Batch, tag: str) -> Batch:
    """Random numbers are keyed by the id, so under another name a meta-analysis has other twins."""
    return replace(batch, ids=batch.ids.astype(str) + f" ({tag})")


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
    for yi, vi, _ in redrawn_trials(batch, trials, measure, options, seed):
        yield replace(batch, yi=yi, vi=vi)


def redrawn_trials(
    batch: Batch, trials: Trials, measure: str, options: FitOptions, seed: int, copies: int = 1
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """What `draw_trials` gives, without end. `batch.rows` are the studies' positions in `trials`."""
    is_smd = measure == "SMD"
    pooled = pooled_of(batch, options) if is_smd else pooled_log_odds_ratios(batch, trials.tables, options)
    own, states = trials.of_studies(batch.rows), stream_states(seed, "redrawn", batch.ids.tolist())
    while True:
        yield draw_trials(own, measure, batch.offsets, pooled, states, copies)


def draw_trials(
    trials: Trials, measure: str, offsets: Ints, pooled: Floats, states: Words, copies: int = 1
) -> tuple[Floats, Floats, Floats]:
    """The effects, variances and 2×2 tables of new trials: one copy of them all, then the next."""
    count = copies * len(trials.n1)
    if measure == "SMD":
        difference, sd = np.empty((2, count))
        draw_means(trials.n1, trials.n2, offsets, pooled, states, difference, sd)
        yi, vi = smd_of(difference, sd, np.tile(trials.n1, copies), np.tile(trials.n2, copies))
        return yi, vi, np.broadcast_to(np.nan, (count, 4))
    tables = np.empty((count, 4))
    draw_tables(trials.tables, offsets, pooled, states, tables)
    # NumPy is quicker down a column than across four cells.
    return *MEASURES[measure].of_tables(np.asfortranarray(tables)), tables


def pooled_of(batch: Batch, options: FitOptions) -> Floats:
    # One pass on a given side is the least that the kernel can do besides pooling.
    return fit_batch(batch, replace(options, side="left", max_iter=1)).observed


def pooled_log_odds_ratios(batch: Batch, tables: Floats, options: FitOptions) -> Floats:
    """Whatever the measure, tables are drawn on the one scale that keeps every risk between 0 and 1."""
    yi, vi = MEASURES["logOR"].of_tables(tables[batch.rows])
    return pooled_of(replace(batch, yi=yi, vi=vi), options)
