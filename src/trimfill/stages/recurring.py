"""Find the rows that recur within a review, which the caliper counts once. A review can span partitions."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from trimfill.arrays import Ints
from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame
from trimfill.engine.partitions import STUDIES_AT_A_TIME, WORTH_PROCESSES, runs_of
from trimfill.engine.shuffle import hash_ranges, hashes_between, save_hashes
from trimfill.methods.recurring import (
    ANALYSES_COLUMNS,
    STUDIES_COLUMNS,
    marks_of,
    recurring_among,
)

ROWS_TO_A_RANGE = 4_000_000


def find_recurring(context: Context) -> str:
    """Tasks mark the rows of some partitions each. Others then take a range of the marks each."""
    analyses, studies, staging = context.datasets["analyses"], context.datasets["studies"], context.staging()
    tasks = [
        partial(_mark, analyses.parts[some], studies.parts[some], staging / f"marks-{some.start}.npy")
        for some in runs_of(analyses.work, STUDIES_AT_A_TIME)
    ]
    marked = context.spread(tasks, holds_the_gil=sum(analyses.work) > WORTH_PROCESSES)
    ranges = hash_ranges(math.ceil(sum(analyses.work) / ROWS_TO_A_RANGE))
    found = context.spread([partial(_in_range, marked, *each) for each in ranges])
    save_hashes(context.output("recurring"), np.hstack(found))
    return ""


def _mark(analyses: list[Path], studies: list[Path], path: Path) -> Path:
    marks = marks_of(read_frame(analyses, ANALYSES_COLUMNS), read_frame(studies, STUDIES_COLUMNS))
    save_hashes(path, marks[:, np.argsort(marks[0])])
    return path


def _in_range(paths: list[Path], lowest: int, highest: int) -> Ints:
    return recurring_among(hashes_between(paths, lowest, highest))
