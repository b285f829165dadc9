"""The trials behind the effects: which meta-analyses can be drawn again, and under what measure.

A measure is told from the numbers, since a caller's frame may not name it, and a merged row is no trial.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trimfill import limits
from trimfill.arrays import Flags, Floats, Ints
from trimfill.methods import effect_sizes
from trimfill.methods.batch import BATCH_COLUMNS, Batch, offsets_of
from trimfill.methods.effect_sizes import BINARY, COUNTS, MEASURES

Names = NDArray[np.object_]
_EXACT = 1e-6
# What a batch and its trials are made from, of the `studies` dataset.
TRIAL_COLUMNS = (*BATCH_COLUMNS, *COUNTS)


@dataclass(frozen=True)
class Trials:
    """`measures` has a binary measure, SMD or nothing for each meta-analysis. The rest is by study."""

    measures: Names
    tables: Floats
    n1: Floats
    n2: Floats

    def of_studies(self, rows: Ints) -> "Trials":
        """The same `measures`, with only these studies."""
        return Trials(self.measures, self.tables.take(rows, axis=0), self.n1[rows], self.n2[rows])


def counts_in(frame: pd.DataFrame, name: str, batch: Batch) -> Floats:
    """A column of counts in the batch's order, with NaN where there is none to use."""
    if name not in frame:
        return np.full(len(batch.yi), np.nan)
    values = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)[batch.rows]
    return np.where(values <= limits.LARGEST_ARM, values, np.nan)


def trials_of(batch: Batch, frame: pd.DataFrame) -> Trials:
    events1, n1, events2, n2 = (counts_in(frame, name, batch) for name in COUNTS)
    tables = effect_sizes.two_by_two(events1, n1, events2, n2)
    measures = table_measures(batch, tables)
    if (others := measures == "").any():
        measures[others & _in_all(batch, _is_smd(batch, n1, n2))] = "SMD"
    return Trials(measures, tables, n1, n2)


def table_measures(batch: Batch, tables: Floats) -> Names:
    """For each meta-analysis, the measure under which its effects are those of its tables, if any.

    With rare events the ratios agree to two decimals, so an exact match goes before a rounded one.
    """
    measures = np.full(len(batch), "", object)
    undecided = _in_all(batch, ~np.isnan(tables[:, 0]))
    for exactly, name in product((True, False), BINARY):
        if not undecided.any():
            break
        agrees = effect_sizes.is_effect_of(name, batch.yi, tables)
        if exactly:
            yi, vi = MEASURES[name].of_tables(tables)
            agrees &= (np.abs(batch.yi - yi) <= _EXACT) & (np.abs(batch.vi - vi) <= _EXACT * vi)
        found = undecided & _in_all(batch, agrees)
        measures[found], undecided[found] = name, False
    return measures


def part_of(batch: Batch, chosen: Flags) -> Batch:
    """Some of the meta-analyses. Its `rows` are their studies' positions in the batch."""
    rows, offsets = np.flatnonzero(chosen[batch.owners]), offsets_of(batch.sizes[chosen])
    return Batch(batch.ids[chosen], offsets, batch.yi[rows], batch.vi[rows], batch.given_sides[chosen], rows)


def smd_of(difference: Floats, sd: Floats, n1: Floats, n2: Floats) -> tuple[Floats, Floats]:
    """Hedges' g and its variance, from a difference in means and the pooled SD."""
    return MEASURES["SMD"].effects(difference, sd, n1, np.zeros_like(sd), sd, n2)


@np.errstate(all="ignore")
def _is_smd(batch: Batch, n1: Floats, n2: Floats) -> Flags:
    """Whether each variance is the one that an SMD of this size has with these arms."""
    one = np.ones_like(n1)
    correction = smd_of(one, one, n1, n2)[0]
    vi = smd_of(batch.yi / correction, one, n1, n2)[1]
    return np.asarray((np.minimum(n1, n2) >= 1) & (n1 + n2 >= 4) & np.isclose(batch.vi, vi, _EXACT, 0))


def _in_all(batch: Batch, flags: Flags) -> Flags:
    return np.asarray(batch.count(~flags) == 0)
