"""The studies on either side of z = 1.96, in each meta-analysis and in its twins."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.arrays import Flags, Ints
from trimfill.methods.batch import Batch, batch_of_frame
from trimfill.methods.findings import BIN_WIDTH, BINS, BINS_BELOW_STEP, BINS_IN_WINDOW, CALIPER_COUNTS, STEP
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import part_of, trials_of
from trimfill.methods.twins import redrawn_trials, renamed, twins_of

# One twin in this many gets as many twins of its own, which is far quicker than fitting every twin.
_SECOND_TWINS = 5
_ALL = slice(None)


def caliper_table(
    studies: pd.DataFrame, counted: Flags, options: FitOptions, twins: int, seed: int
) -> pd.DataFrame:
    """A row for each meta-analysis. The studies that are not `counted` are left out of the twins' counts too.

    The twins are the control's redrawn ones. Second twins are twins of those: they show what the ratio is
    where nothing is suppressed.
    """
    batch = batch_of_frame(studies)
    trials, counted = trials_of(batch, studies), counted[batch.rows]
    observed = z_counts(batch, counted)
    parts = {measure: part_of(batch, trials.measures == measure) for measure in set(trials.measures) - {""}}
    first, second = np.zeros((2, *observed.shape), np.int64)
    for number, (twin, its_trials) in enumerate(islice(twins_of(batch, trials, options, seed), twins)):
        first += z_counts(twin, counted)
        copies = min(_SECOND_TWINS, twins - number)
        for measure, part in parts.items() if number % _SECOND_TWINS == 0 else ():
            parent = replace(renamed(part, f"twin {number}"), yi=twin.yi[part.rows], vi=twin.vi[part.rows])
            yi, vi, _ = next(redrawn_trials(parent, its_trials, measure, options, seed, copies))
            second[trials.measures == measure] += z_counts(replace(part, yi=yi, vi=vi), counted[part.rows])
    # A matched twin has its original's fit, so its own twins would be no different.
    second[trials.measures == ""] = first[trials.measures == ""]
    sides = np.hstack([beside_step(each) for each in (observed, first, second)]).astype(np.int32)
    return pd.DataFrame(
        {
            "analysis_id": batch.ids.array,
            "counted": batch.count(counted).astype(np.int32),
            "twins": np.full(len(batch), twins, np.int32),
            **dict(zip(CALIPER_COUNTS, sides.T, strict=True)),
            "z_counts": _as_lists(observed),
            "twins_z_counts": _as_lists(first),
        }
    )


def z_counts(batch: Batch, counted: Flags | slice = _ALL) -> Ints:
    """By meta-analysis and bin of |z|. The effects may be those of several twins, one after another."""
    # A value that is on an edge but for rounding goes above it.
    from_step = (np.abs(batch.yi) / np.sqrt(batch.vi) - STEP) / BIN_WIDTH + 1e-9
    bins = np.minimum(from_step + BINS_BELOW_STEP, BINS - 1).astype(np.int64).reshape(-1, batch.offsets[-1])
    places = (batch.owners * BINS + bins)[:, counted].ravel()
    return np.bincount(places, minlength=len(batch) * BINS).reshape(len(batch), BINS)


def beside_step(counts: Ints) -> Ints:
    """From `z_counts`, each meta-analysis's studies just below the step, and just above it."""
    windows = counts[:, BINS_BELOW_STEP - BINS_IN_WINDOW : BINS_BELOW_STEP + BINS_IN_WINDOW]
    return np.asarray(windows.reshape(len(counts), 2, BINS_IN_WINDOW).sum(axis=2))


def _as_lists(counts: Ints) -> pd.Series:
    lists = pa.ListArray.from_arrays(BINS * np.arange(len(counts) + 1), counts.ravel().astype(np.int32))
    return pd.Series(pd.arrays.ArrowExtensionArray(lists))
