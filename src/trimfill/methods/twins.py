"""Twins of meta-analyses: simulated from their own fits, with nothing suppressed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_matched, draw_means, draw_tables
from trimfill.kernels.twins_lanes import SPACE, draw_many_tables
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import pooled_of
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials, part_of, smd_of


class Twin(NamedTuple):
    """A twin of every meta-analysis. `redrawn` has, by measure, the part that was drawn as trials."""

    batch: Batch
    redrawn: dict[str, tuple[Batch, Trials]]


def twins_of(batch: Batch, trials: Trials, options: FitOptions, seed: int) -> Iterator[Twin]:
    """Endless twins: redrawn where the trials allow, and matched elsewhere."""
    parts = {measure: part_of(batch, trials.measures == measure) for measure in set(trials.measures)}
    matched = parts.pop("", None)
    others = matched_twins(matched, options, seed) if matched else None
    redrawn = {
        measure: redrawn_trials(part, trials.of_studies(part.rows), measure, options, seed)
        for measure, part in parts.items()
    }
    while True:
        yi, vi, drawn = batch.yi.copy(), batch.vi.copy(), {}
        if matched and others:
            yi[matched.rows] = next(others).yi
        for measure, part in parts.items():
            new_yi, new_vi, its_trials = next(redrawn[measure])
            yi[part.rows], vi[part.rows] = new_yi, new_vi
            drawn[measure] = replace(part, yi=new_yi, vi=new_vi), its_trials
        yield Twin(replace(batch, yi=yi, vi=vi), drawn)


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


def redrawn_trials(
    batch: Batch, trials: Trials, measure: str, options: FitOptions, seed: int
) -> Iterator[tuple[Floats, Floats, Trials]]:
    """What `draw_trials` gives, without end, for meta-analyses that all have this measure."""
    pooled = pooled_for_trials(batch, trials, measure, options)
    states = stream_states(seed, "redrawn", batch.ids.tolist())
    while True:
        yield draw_trials(trials, measure, batch.offsets, pooled, states)


def pooled_for_trials(batch: Batch, trials: Trials, measure: str, options: FitOptions) -> Floats:
    if measure == "SMD":
        return pooled_of(batch, options)
    return pooled_log_odds_ratios(batch, trials.tables, options)


def draw_trials(
    trials: Trials, measure: str, offsets: Ints, pooled: Floats, states: Words, copies: int = 1
) -> tuple[Floats, Floats, Trials]:
    """The effects and variances of new trials, and those trials: one copy of them all, then the next."""
    if measure == "SMD":
        difference, sd = np.empty((2, copies, len(trials.n1)))
        draw_means(trials.n1, trials.n2, offsets, pooled, states, difference.ravel(), sd.ravel())
        yi, vi = smd_of(difference, sd, trials.n1, trials.n2)
        return yi.ravel(), vi.ravel(), trials
    if copies > 1:
        tables = np.empty((4, copies * len(trials.n1))).T
        draw_many_tables(trials.tables, offsets, pooled, states, np.zeros(SPACE), tables.T)
    else:
        tables = new_tables(trials.tables, offsets, pooled, states)
    return *MEASURES[measure].of_tables(tables), replace(trials, tables=tables)


def new_tables(like: Floats, offsets: Ints, pooled: Floats, states: Words, copies: int = 1) -> Floats:
    """They are stored cell by cell, since NumPy is far quicker down a column than across four cells."""
    cells = np.empty((4, copies * len(like)))
    draw_tables(np.ascontiguousarray(like), offsets, pooled, states, cells)
    return cells.T


def pooled_log_odds_ratios(batch: Batch, tables: Floats, options: FitOptions) -> Floats:
    """Whatever the measure, tables are drawn on the one scale that keeps every risk between 0 and 1."""
    yi, vi = MEASURES["logOR"].of_tables(tables)
    return pooled_of(replace(batch, yi=yi, vi=vi), options)
