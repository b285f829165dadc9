"""Spread a computation over the partitions of a rule's datasets."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame, write_part
from trimfill.fingerprints import fingerprint
from trimfill.settings import Settings

# From this many studies, the Python between the kernels outweighs the start of worker processes.
WORTH_PROCESSES = 1_000_000
# As many as a task reads at once from several partitions.
STUDIES_AT_A_TIME = 200_000


def map_partitions(
    context: Context, compute: Callable[..., pd.DataFrame], columns: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Write the rule's dataset, resuming from the partitions that an earlier try finished.

    `compute` is given `settings`, and a frame under the name of each input dataset, with only its `columns`.
    """
    datasets, (made,) = context.datasets, context.outputs
    first = next(iter(datasets.values()))
    key = fingerprint({name: each.checksums for name, each in datasets.items()}, context.params.keys)
    folder = context.staging(key) / made
    pending = [index for index, part in enumerate(first.parts) if not (folder / part.name).exists()]

    def task(index: int) -> Callable[[], None]:
        parts, path = {name: each.parts[index] for name, each in datasets.items()}, first.parts[index]
        return partial(_write, compute, parts, columns or {}, folder / path.name, context.settings)

    work = [first.work[index] for index in pending]
    context.spread(list(map(task, pending)), work, holds_the_gil=sum(work) > WORTH_PROCESSES)
    context.publish(folder, first.work)
    done = len(first.parts) - len(pending)
    return f"resumed after {done:,} of {len(first.parts):,} partitions" if done else ""


def _write(
    compute: Callable[..., pd.DataFrame],
    parts: Mapping[str, Path],
    columns: Mapping[str, Sequence[str]],
    path: Path,
    settings: Settings,
) -> None:
    frames = {name: read_frame([part], columns.get(name)) for name, part in parts.items()}
    write_part(path, compute(**frames, settings=settings), settings.values)


def runs_of(work: Sequence[float], each: float) -> list[slice]:
    """Cut a list of partitions into runs of about `each` work."""
    starts = np.flatnonzero(np.diff(np.cumsum(work) // each)) + 1
    return [slice(start, end) for start, end in pairwise([0, *starts.tolist(), len(work)])]


def shares_of(context: Context, work: Sequence[float]) -> list[slice]:
    """Runs of partitions for tasks whose results the driver combines: few, however large the corpus."""
    count = 64 if context.workers.cluster else 2 * context.threads
    return runs_of(work, max(sum(work) / count * (1 + 1e-9), 80_000))
