"""Parquet tables, read a block at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.parquet as pq

from trimfill import limits
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import BLOCK_ROWS, Block, Sheet, cells_of_arrow
from trimfill.readers.raw import damage_reported


def parquet_sheet(entry: Entry) -> Sheet:
    entry.check_size(limits.STREAMED_FILE_BYTES)
    with damage_reported("Parquet file"), entry.open() as stream:
        header = pq.read_schema(stream).names

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        done, names = 0, list({header[i] for i in positions})
        with damage_reported("Parquet file"), entry.open() as stream:
            table = pq.ParquetFile(stream, buffer_size=limits.MIB, pre_buffer=False)
            for batch in table.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
                cells = {i: cells_of_arrow(batch.column(header[i])) for i in positions}
                yield Block(np.arange(done + 1, done + len(batch) + 1), cells)
                done += len(batch)

    return Sheet("", header, blocks)
