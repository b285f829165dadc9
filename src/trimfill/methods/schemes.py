"""The three ways to resample a meta-analysis under the null hypothesis of no publication bias."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels import codes
from trimfill.kernels.hybrid import Studies, draw_partition, studies_space
from trimfill.kernels.resampling import resample_space
from trimfill.kernels.streams import stream_states
from trimfill.methods import effect_sizes
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import pooled_of
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import part_of, table_measures
from trimfill.methods.twins import new_tables, pooled_log_odds_ratios

NEEDS = {
    "binary": "a 2×2 table, and its log odds ratio,",
    "tables": "a 2×2 table, and the effect computed from it,",
}


@dataclass(frozen=True)
class Scheme:
    """How one meta-analysis is resampled. `pooled` and `states` have one row."""

    name: str
    observed: Studies
    measure: str
    pooled: Floats
    states: Words

    def draw(self, count: int) -> tuple[Studies, Ints]:
        """The next resamples, end to end, and their offsets."""
        n = len(self.observed.y)
        if self.name == "tables":
            tables = new_tables(self.observed.raw_tables, np.array([0, n]), self.pooled, self.states, count)
            return studies_of_tables(tables, self.measure), n * np.arange(count + 1)
        drawn, offsets = studies_space(count * n), np.zeros(count + 1, np.int64)
        theta, tau2, as_tables = (
            self.pooled[0, codes.THETA],
            self.pooled[0, codes.TAU2],
            self.name == "binary",
        )
        draw_partition(
            self.observed, theta, tau2, as_tables, self.states[0], resample_space(n), drawn, offsets
        )
        return drawn, offsets


def schemes_of(batch: Batch, studies: Studies, asked: str, seed: int) -> Iterator[Scheme]:
    """Each meta-analysis gets the scheme that was asked for if its data allow, and the generic one if not."""
    measures, names = table_measures(batch, studies.raw_tables), np.full(len(batch), "generic", object)
    if asked == "binary":
        names[batch.count(np.isnan(studies.tables[:, 0]) | (studies.log_or != studies.y)) == 0] = "binary"
    elif asked != "generic":
        names[measures != ""] = "tables"
    pooled, as_tables = pooled_of(batch, FitOptions()), names == "tables"
    if as_tables.any():
        # DL makes a large τ² of log odds ratios too small, and the tests would then reject too often.
        part = part_of(batch, as_tables)
        tables = studies.raw_tables[part.rows]
        pooled[as_tables] = pooled_log_odds_ratios(part, tables, FitOptions(pool_method="PM"))
    states = stream_states(seed, "bias", batch.ids.tolist())
    for a in range(len(batch)):
        one = Studies(*(values[batch.offsets[a] : batch.offsets[a + 1]] for values in studies))
        yield Scheme(names[a], one, measures[a], pooled[a : a + 1], states[a : a + 1])


def studies_of_tables(cells: Floats, measure: str) -> Studies:
    # NumPy is several times as quick down a column as across four cells; the kernels read by rows.
    by_column, raw = np.asfortranarray(cells), np.ascontiguousarray(cells)
    yi, vi = MEASURES[measure].of_tables(by_column)
    log_or = yi if measure == "logOR" else effect_sizes.log_odds_ratio(by_column)[0]
    tables, size = raw, by_column.sum(axis=-1)
    if by_column.min() == 0:
        corrected = effect_sizes.with_continuity_correction(by_column)
        tables, size = np.ascontiguousarray(corrected), corrected.sum(axis=-1)
    return Studies(yi, vi, size, log_or, tables, raw)
