"""Read and write the Parquet datasets of a run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trimfill.engine.files import whole_file, write_text
from trimfill.errors import TrimfillError
from trimfill.layout import FORMAT_KEY, FORMAT_VERSION, INDEX, SETTINGS_KEY

# A column with no list in it has no type of its own.
_LIST_COLUMNS = ("trace", "cycle")


@dataclass(frozen=True)
class Dataset:
    """A folder as its index lists it. `work` is each part's share of it, in studies."""

    parts: list[Path]
    checksums: list[str]
    work: list[float]

    @classmethod
    def at(cls, index: Path) -> "Dataset":
        stored = json.loads(index.read_bytes())
        files = stored["sha256"]
        return cls([index.with_name(name) for name in files], list(files.values()), stored["work"])


def write_index(folder: Path, checksums: Mapping[str, str], work: Sequence[float]) -> None:
    write_text(folder / INDEX, json.dumps({"sha256": checksums, "work": work}, indent=1))


def part_name(index: int) -> str:
    return f"part-{index:06d}.parquet"


def write_part(path: Path, table: pa.Table | pd.DataFrame, settings: Mapping[str, Any]) -> None:
    """Each file carries the format's version, and the settings that it was made with."""
    if isinstance(table, pd.DataFrame):
        types = dict.fromkeys(_LIST_COLUMNS, pa.list_(pa.int64()))
        table = pa.table({name: pa.array(table[name], types.get(name), from_pandas=True) for name in table})
    metadata = {FORMAT_KEY: str(FORMAT_VERSION), SETTINGS_KEY: json.dumps(settings, sort_keys=True)}
    text = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    table = table.replace_schema_metadata(metadata)
    # A part is one row group, so its least and greatest values would let a reader skip next to nothing.
    with whole_file(path) as unfinished, unfinished.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=text, write_statistics=False, write_batch_size=2**14)


def read_table(paths: Iterable[Path], columns: Sequence[str] | None = None) -> pa.Table:
    tables = []
    for path in paths:
        with path.open("rb") as stream:
            try:
                tables.append(pq.ParquetFile(stream, pre_buffer=False).read(columns, use_threads=False))
            except (pa.ArrowInvalid, OSError) as error:
                raise TrimfillError(f"{path}: the file is damaged ({error}); run the study again") from None
    return pa.concat_tables(tables)


def read_frame(paths: Iterable[Path], columns: Sequence[str] | None = None) -> pd.DataFrame:
    return read_table(paths, columns).to_pandas(use_threads=False)
