"""Count the studies beside z = 1.96. A review can span partitions, so its recurring rows are found first."""

import math
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from trimfill.arrays import Ints
from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame
from trimfill.engine.files import whole_file
from trimfill.engine.partitions import STUDIES_AT_A_TIME, WORTH_PROCESSES, map_partitions, runs_of
from trimfill.errors import TrimfillError
from trimfill.methods.caliper import caliper_table
from trimfill.methods.recurring import (
    ANALYSES_COLUMNS,
    STUDIES_COLUMNS,
    is_counted,
    marks_of,
    recurring_among,
)
from trimfill.settings import Settings

ROWS_TO_A_RANGE = 4_000_000


def find_recurring(context: Context) -> str:
    """Tasks mark the rows of some partitions each. Others then take a range of the marks each."""
    analyses, studies, staging = context.datasets["analyses"], context.datasets["studies"], context.staging()
    tasks = [
        partial(_mark, analyses.parts[some], studies.parts[some], staging / f"marks-{some.start}.npy")
        for some in runs_of(analyses.work, STUDIES_AT_A_TIME)
    ]
    marked = context.spread(tasks, holds_the_gil=sum(analyses.work) > WORTH_PROCESSES)
    ranges = math.ceil(sum(analyses.work) / ROWS_TO_A_RANGE)
    edges = [2**64 * step // ranges - 2**63 for step in range(ranges + 1)]
    found = context.spread([partial(_in_range, marked, low, high - 1) for low, high in pairwise(edges)])
    _save(context.output("recurring"), np.hstack(found))
    return ""


def _mark(analyses: list[Path], studies: list[Path], path: Path) -> Path:
    marks = marks_of(read_frame(analyses, ANALYSES_COLUMNS), read_frame(studies, STUDIES_COLUMNS))
    _save(path, marks[:, np.argsort(marks[0])])
    return path


def _in_range(paths: list[Path], lowest: int, highest: int) -> Ints:
    every = (np.load(path, mmap_mode="r") for path in paths)
    own = [
        np.array(each[:, each[0].searchsorted(lowest) : each[0].searchsorted(highest, "right")])
        for each in every
    ]
    return recurring_among(np.hstack(own))


def _save(path: Path, marks: Ints) -> None:
    """Row by row, so that the first can be searched without being read whole."""
    with whole_file(path) as unfinished, unfinished.open("wb") as stream:
        np.save(stream, np.ascontiguousarray(marks))


def count_beside_step(context: Context) -> str:
    if not context.settings["twins"]:
        raise TrimfillError("the caliper ratio needs twins, and that setting is 0")
    return map_partitions(
        context, partial(_compute, context.input("recurring")), {"analyses": ANALYSES_COLUMNS}
    )


def _compute(
    recurring: Path, analyses: pd.DataFrame, studies: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    counted = is_counted(marks_of(analyses, studies), np.load(recurring, mmap_mode="r"))
    return caliper_table(studies, counted, settings.fitting, settings["twins"], settings["seed"])
