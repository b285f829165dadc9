"""Each row's effect size under its own reading, or the reason why it has none."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus.schemas import READINGS, ROW_REASONS
from trimfill.methods import effect_sizes
from trimfill.methods.effect_sizes import MEASURES, Measure
from trimfill.readers.raw import Raw


def effects_of(raw: Raw, reading: Ints) -> tuple[Floats, Floats, Ints]:
    """yi, vi and the position in ROW_REASONS. A row whose reading is no measure has a missing value."""
    yi, vi = np.full((2, len(raw)), np.nan)
    reason = np.full(len(raw), ROW_REASONS.index("missing_value"))
    for code in np.flatnonzero(np.bincount(reading)[: len(MEASURES)]):
        measure, rows = MEASURES[READINGS[code]], np.flatnonzero(reading == code)
        columns = [raw.number(role)[rows] for role in measure.roles]
        yi[rows], vi[rows] = effects = measure.effects(*columns)
        extreme = {"out_of_range": ~effect_sizes.within_limits(*effects)}
        reason[rows] = first_reason(faults_of(measure, *columns) | extreme, np.zeros(len(rows), np.int64))
    return yi, vi, reason


def first_reason(faults: Mapping[str, Flags], otherwise: Ints) -> Ints:
    reason = otherwise.copy()
    for name in reversed(list(faults)):
        reason[faults[name]] = ROW_REASONS.index(name)
    return reason


@np.errstate(all="ignore")
def faults_of(measure: Measure, *columns: Floats) -> dict[str, Flags]:
    """Why the data in the measure's roles cannot be used; the first reason that holds is the one to give."""
    if measure.is_binary:
        return effect_sizes.table_faults(effect_sizes.two_by_two(*columns)) | measure.faults(*columns)
    data = dict(zip(measure.roles, columns, strict=True))
    no_limit = np.full(len(columns[0]), np.inf)

    def lowest(*roles: str) -> Floats:
        return reduce(np.minimum, [data[role] for role in roles if role in data], no_limit)

    spread = lowest("vi", "variance", "sd1", "sd2")
    faults = {
        "missing_value": np.isnan(columns).any(axis=0),
        "empty_arm": lowest("n", "n1", "n2", "time1", "time2") <= 0,
        "impossible_counts": lowest("events", "events1", "events2") < 0,
        "zero_variance": spread == 0,
        "negative_variance": spread < 0,
    }
    return faults | measure.faults(*columns)
