"""Bring together the rows that share a key, however many there are and however they are ordered.

Each task sorts some row groups into buckets, in one file. A bucket is then read from every such file in
turn, so no task has more than one open.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trimfill.arrays import Ints
from trimfill.engine.context import Context
from trimfill.engine.files import whole_file
from trimfill.engine.partitions import WORTH_PROCESSES, runs_of

RowGroup = tuple[Path, int]


@dataclass(frozen=True)
class Buckets:
    """With one bucket nothing is sorted, and `groups` are read as they are."""

    schema: pa.Schema
    groups: Sequence[RowGroup] = ()
    sorted_files: Sequence[Path] = ()

    def read(self, bucket: int) -> pa.Table:
        """Its rows, in the order of the files."""
        tables = [self.schema.empty_table(), *map(_row_group, self.groups)]
        for path in self.sorted_files:
            with path.open("rb") as stream:
                reader = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
                tables.append(pa.Table.from_batches([reader.get_batch(bucket)]))
        return pa.concat_tables(tables)


def shuffle(
    context: Context, paths: Sequence[Path], schema: pa.Schema, key: str, count: int, folder: Path
) -> Buckets:
    sizes: dict[RowGroup, int] = {}
    for path in paths:
        with path.open("rb") as stream:
            layout = pq.read_metadata(stream)
        sizes |= {(path, index): layout.row_group(index).num_rows for index in range(layout.num_row_groups)}
    groups, rows = [group for group in sizes if sizes[group]], [size for size in sizes.values() if size]
    if count == 1:
        return Buckets(schema, groups)
    runs = runs_of(rows, sum(rows) / count)
    tasks = [partial(_sort, groups[run], key, count, folder / f"sorted-{run.start}.arrow") for run in runs]
    return Buckets(schema, sorted_files=context.spread(tasks, holds_the_gil=sum(rows) > WORTH_PROCESSES))


def save_hashes(path: Path, hashes: Ints) -> None:
    """Hashes in order, perhaps with further rows. The first row can be searched without being read whole."""
    with whole_file(path) as unfinished, unfinished.open("wb") as stream:
        np.save(stream, np.ascontiguousarray(hashes))


def hash_ranges(count: int) -> list[tuple[int, int]]:
    """The lowest and the highest hash of each of `count` tasks."""
    edges = [2**64 * step // count - 2**63 for step in range(count + 1)]
    return [(low, high - 1) for low, high in pairwise(edges)]


def hashes_between(paths: Iterable[Path], lowest: int, highest: int) -> Ints:
    """What the files of `save_hashes` hold in this range."""
    found = []
    for path in paths:
        stored = np.load(path, mmap_mode="r")
        first = np.atleast_2d(stored)[0]
        found.append(np.array(stored[..., first.searchsorted(lowest) : first.searchsorted(highest, "right")]))
    return np.hstack(found)


def _row_group(group: RowGroup) -> pa.Table:
    with group[0].open("rb") as stream:
        return pq.ParquetFile(stream, pre_buffer=False).read_row_group(group[1], use_threads=False)


def _sort(groups: Sequence[RowGroup], key: str, count: int, path: Path) -> Path:
    (rows,) = pa.concat_tables(map(_row_group, groups)).combine_chunks().to_batches()
    keys = rows[key].dictionary_encode()
    hashes = pd.util.hash_array(keys.dictionary.to_numpy(zero_copy_only=False), categorize=False)
    bucket = (hashes % np.uint64(count)).astype(np.int64)[keys.indices.to_numpy()]
    order = np.argsort(bucket, kind="stable")
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with (
        whole_file(path, scratch=True) as unfinished,
        unfinished.open("wb") as stream,
        pa.ipc.new_file(stream, rows.schema, options=options) as writer,
    ):
        for start, end in pairwise(np.searchsorted(bucket[order], np.arange(count + 1))):
            writer.write_batch(rows.take(order[start:end]))
    return path
