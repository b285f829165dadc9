"""The studies on either side of z = 1.96, in each meta-analysis and in its twins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.arrays import Flags, Ints
from trimfill.kernels.caliper import count_z_values
from trimfill.kernels.codes import BINS, BINS_BELOW_STEP, BINS_IN_WINDOW
from trimfill.kernels.streams import stream_states
from trimfill.methods.batch import Batch
from trimfill.methods.findings import CALIPER_COUNTS
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials
from trimfill.methods.twins import Twin, draw_trials, pooled_for_trials

# One twin in this many gets as many twins of its own, which is far quicker than fitting every twin.
_SECOND_TWINS = 5


class Caliper:
    """Counts the twins as the control draws them. Studies that are not `counted` are left out of them too.

    Second twins are twins of those twins: they show what the ratio is where nothing is suppressed.
    """

    def __init__(
        self, batch: Batch, trials: Trials, counted: Flags, options: FitOptions, twins: int, seed: int
    ) -> None:
        self._batch, self._measures, self._counted = batch, trials.measures, counted[batch.rows]
        self._options, self._twins = options, twins
        self._states = stream_states(seed, "second twins", batch.ids.tolist())
        self._first, self._second = np.zeros((2, len(batch), BINS), np.int64)

    def add(self, number: int, twin: Twin) -> None:
        count_z_values(twin.batch.yi, twin.batch.vi, self._counted, self._batch.offsets, self._first)
        if number % _SECOND_TWINS:
            return
        copies = min(_SECOND_TWINS, self._twins - number)
        for measure, (part, trials) in twin.redrawn.items():
            own = self._measures == measure
            pooled, states = pooled_for_trials(part, trials, measure, self._options), self._states[own]
            yi, vi, _ = draw_trials(trials, measure, part.offsets, pooled, states, copies)
            self._states[own] = states
            self._second[own] += z_counts(replace(part, yi=yi, vi=vi), self._counted[part.rows])

    def table(self) -> pd.DataFrame:
        """A row for each meta-analysis."""
        batch, observed = self._batch, z_counts(self._batch, self._counted)
        # A matched twin has its original's fit, so its own twins would be no different.
        second = np.where((self._measures == "")[:, None], self._first, self._second)
        sides = np.hstack([beside_step(each) for each in (observed, self._first, second)]).astype(np.int32)
        return pd.DataFrame(
            {
                "analysis_id": batch.ids.array,
                "counted": batch.count(self._counted).astype(np.int32),
                "twins": np.full(len(batch), self._twins, np.int32),
                **dict(zip(CALIPER_COUNTS, sides.T, strict=True)),
                "z_counts": _as_lists(observed),
                "twins_z_counts": _as_lists(self._first),
            }
        )


def z_counts(batch: Batch, counted: Flags) -> Ints:
    """By meta-analysis and bin of |z|."""
    counts = np.zeros((len(batch), BINS), np.int64)
    count_z_values(batch.yi, batch.vi, counted, batch.offsets, counts)
    return counts


def beside_step(counts: Ints) -> Ints:
    """From `z_counts`, each meta-analysis's studies just below the step, and just above it."""
    windows = counts[:, BINS_BELOW_STEP - BINS_IN_WINDOW : BINS_BELOW_STEP + BINS_IN_WINDOW]
    return np.asarray(windows.reshape(len(counts), 2, BINS_IN_WINDOW).sum(axis=2))


def _as_lists(counts: Ints) -> pd.Series:
    lists = pa.ListArray.from_arrays(BINS * np.arange(len(counts) + 1), counts.ravel().astype(np.int32))
    return pd.Series(pd.arrays.ArrowExtensionArray(lists))
