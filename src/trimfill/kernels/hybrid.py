"""All the asymmetry tests at once, on observed meta-analyses and on resamples of one."""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Flags, Floats, Ints, Words
from trimfill.kernels.asymmetry import Testing, generic_statistics
from trimfill.kernels.codes import COUNT, TESTS, TRIMFILL
from trimfill.kernels.iteration import Trimming, arrange, iterate
from trimfill.kernels.jit import helper, kernel
from trimfill.kernels.resampling import Resample, draw_resample
from trimfill.kernels.two_by_two import count_z, solve_table, table_statistics

_TEST_COUNT = len(TESTS)


class Studies(NamedTuple):
    """Effects with their sample sizes, log odds ratios and 2×2 tables: corrected, and as counted."""

    y: Floats
    v: Floats
    size: Floats
    log_or: Floats
    tables: Floats
    raw_tables: Floats


def studies_space(n: int) -> Studies:
    y, tables = np.zeros(n), np.zeros((n, 4))
    return Studies(y, np.zeros(n), np.zeros(n), y, tables, tables)


@kernel
def partition_statistics(
    studies: Studies,
    offsets: Ints,
    rules: Ints,
    wanted: Flags,
    estimator: int,
    method: int,
    testing: Testing,
    trimming: Trimming,
    out: Floats,
) -> None:
    """A row of statistics for each meta-analysis. Tests that are not `wanted` for it hold any value."""
    for a in range(len(offsets) - 1):
        start, end, row = offsets[a], offsets[a + 1], out[a]
        y, v = studies.y[start:end], studies.v[start:end]
        for test in range(_TEST_COUNT):
            row[test] = math.nan
        if end - start < 3:
            continue
        generic_statistics(y, v, studies.size[start:end], wanted[a], testing, row)
        if wanted[a, TRIMFILL]:
            arrange(y, v, rules[a], method, trimming)
            row[TRIMFILL] = iterate(estimator, end - start, method, trimming)[0]
        if _any_table_test(wanted[a]):
            table_statistics(studies.log_or[start:end], studies.tables[start:end], wanted[a], testing, row)
        if wanted[a, COUNT]:
            row[COUNT] = count_z(studies.raw_tables[start:end], testing)


@helper
def _any_table_test(wanted: Flags) -> bool:
    found = False
    for test in range(TRIMFILL + 1, COUNT):
        found |= wanted[test]
    return found


@kernel
def draw_partition(
    observed: Studies,
    theta: float,
    tau2: float,
    as_tables: bool,
    state: Words,
    drawn: Resample,
    out: Studies,
    offsets: Ints,
) -> None:
    """Fill a partition with resamples of one meta-analysis, by Lin's generic or binary scheme."""
    end = 0
    for resample in range(len(offsets) - 1):
        draw_resample(observed.v, theta, tau2, state, drawn)
        for i in range(len(observed.v)):
            y, v, source = drawn.y[i], drawn.v[i], drawn.source[i]
            if not as_tables or solve_table(y, v, observed.tables[source], out.tables[end]):
                out.y[end], out.v[end], out.size[end] = y, v, observed.size[source]
                end += 1
        offsets[resample + 1] = end
