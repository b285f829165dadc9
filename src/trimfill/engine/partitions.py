"""Spread a computation over the partitions of a rule's datasets."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame, write_part
from trimfill.fingerprints import fingerprint
from trimfill.settings import Settings

Made: TypeAlias = pd.DataFrame | list[pd.DataFrame]
# From this many studies, the Python between the kernels outweighs the start of worker processes.
WORTH_PROCESSES = 1_000_000
# As many as a task reads at once from several partitions.
STUDIES_AT_A_TIME = 200_000


def map_partitions(
    context: Context, compute: Callable[..., Made], columns: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Write the rule's datasets, resuming from the partitions that an earlier try finished.

    `compute` is given `settings`, and a frame under the name of each input dataset, with only its `columns`.
    It returns a frame, or a list of them in the order of the rule's outputs.
    """
    datasets = context.datasets
    first = next(iter(datasets.values()))
    key = fingerprint({name: each.checksums for name, each in datasets.items()}, context.params.keys)
    staging = context.staging(key)
    folders = [staging / name for name in context.outputs]
    paths = [[folder / part.name for folder in folders] for part in first.parts]
    pending = [index for index, own in enumerate(paths) if not all(map(Path.exists, own))]

    def task(index: int) -> Callable[[], None]:
        parts = {name: each.parts[index] for name, each in datasets.items()}
        return partial(_write, compute, parts, columns or {}, paths[index], context.settings)

    work = [first.work[index] for index in pending]
    context.spread(list(map(task, pending)), work, holds_the_gil=sum(work) > WORTH_PROCESSES)
    for folder in folders:
        context.publish(folder, first.work)
    done = len(first.parts) - len(pending)
    return f"resumed after {done:,} of {len(first.parts):,} partitions" if done else ""


def _write(
    compute: Callable[..., Made],
    parts: Mapping[str, Path],
    columns: Mapping[str, Sequence[str]],
    paths: Sequence[Path],
    settings: Settings,
) -> None:
    frames = {name: read_frame([part], columns.get(name)) for name, part in parts.items()}
    made = compute(**frames, settings=settings)
    for path, frame in zip(paths, made if isinstance(made, list) else [made], strict=True):
        write_part(path, frame, settings.values)


def runs_of(work: Sequence[float], each: float) -> list[slice]:
    """Cut a list of partitions into runs of about `each` work."""
    starts = np.flatnonzero(np.diff(np.cumsum(work) // each)) + 1
    return [slice(start, end) for start, end in pairwise([0, *starts.tolist(), len(work)])]


def shares_of(context: Context, work: Sequence[float]) -> list[slice]:
    """Runs of partitions for tasks whose results the driver combines: few, however large the corpus."""
    count = 64 if context.workers.cluster else 2 * context.threads
    return runs_of(work, max(sum(work) / count * (1 + 1e-9), 80_000))
