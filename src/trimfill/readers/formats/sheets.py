"""Any table as a header and blocks of cells, so that formats and meanings can be read apart."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.raw import plain_name
from trimfill.text import folded

BLOCK_ROWS = 50_000
# How far down a header is sought, below titles and notes.
TOP_ROWS = 60

NumberedRow = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Cells:
    """A column. Where `text` is absent or null, the cell is in `numbers`, or is empty."""

    text: pa.Array | None = None
    numbers: Floats | None = None

    def labels(self) -> pa.Array:
        """Every cell as text with its white space folded; 1.0 becomes 1."""
        forms = [] if self.text is None else [self.text]
        if self.numbers is not None:
            whole = (
                np.isfinite(self.numbers)
                & (np.abs(self.numbers) < 2**53)
                & (self.numbers == np.trunc(self.numbers))
            )
            forms.append(
                pa.array(np.where(whole, self.numbers, 0).astype(np.int64), mask=~whole).cast(pa.string())
            )
            forms.append(pa.array(self.numbers, mask=np.isnan(self.numbers)).cast(pa.string()))
        labels = pc.coalesce(*forms, pa.scalar("", pa.string())).dictionary_encode()
        distinct = [folded(label.replace("\ufeff", " ")) for label in labels.dictionary.to_pylist()]
        return pa.array(distinct, pa.string()).take(labels.indices)


@dataclass(frozen=True)
class Block:
    row: Ints
    cells: dict[int, Cells]


@dataclass(frozen=True)
class Sheet:
    """`blocks` reads the columns at the given positions, once, and may add to `notices` as it goes."""

    name: str
    header: list[str]
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    notices: list[str] = field(default_factory=list)

    @cached_property
    def _plain_header(self) -> list[str]:
        return list(map(plain_name, self.header))

    def position(self, *names: str) -> int | None:
        """Where the column with one of these plain names stands."""
        found = [i for i, name in enumerate(self._plain_header) if name in names]
        if len(found) > 1:
            raise TrimfillError(f"there is more than one column {self.header[found[0]]!r}")
        return found[0] if found else None


def is_blank(cells: Iterable[Any]) -> bool:
    return not any(cell is not None and str(cell).strip() for cell in cells)


def find_header(top: Sequence[NumberedRow], known: frozenset[str]) -> tuple[int, tuple[int, int]]:
    """The position of the likeliest header, and its score: the known names that it holds, then its width."""

    def score(cells: Sequence[Any]) -> tuple[int, int]:
        names = [plain_name(cell[:100]) for cell in cells[:2000] if isinstance(cell, str)]
        return len(known.intersection(names)), sum(map(bool, names))

    scores = [score(cells) for _, cells in top]
    most = max((count for count, _ in scores), default=0)
    # Among rows with known names, the first wins: a later one is a repeated header, which must not hide rows.
    best = next((i for i, (count, _) in enumerate(scores) if count == most), 0)
    return best, scores[best] if scores else (0, 0)


def blocks_of_rows(
    rows: Iterable[NumberedRow], positions: Sequence[int], as_cells: Callable[[list[Any]], Cells]
) -> Iterator[Block]:
    remaining = iter(rows)
    while block := list(islice(remaining, BLOCK_ROWS)):
        numbers = np.array([number for number, _ in block], np.int64)
        yield Block(numbers, {i: as_cells([cells[i] for _, cells in block]) for i in positions})


def cells_of_values(values: Sequence[Any]) -> Cells:
    """A column of Python values, in which numbers and text may be mixed."""
    is_number = [type(value) in (int, float) and abs(value) < 1e308 for value in values]
    pairs = list(zip(values, is_number, strict=True))
    text = [
        None if number or value is None or value != value else _valid(str(value)) for value, number in pairs
    ]
    return Cells(
        pa.array(text, pa.string()), np.array([value if number else np.nan for value, number in pairs], float)
    )


def _valid(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


def cells_of_arrow(column: pa.Array) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        numbers = column.to_numpy(zero_copy_only=False).astype(np.float64, copy=False)
        # A long id would lose its last digits as a float.
        if pa.types.is_floating(column.type) or not (np.abs(numbers) >= 2**53).any():
            return Cells(numbers=numbers)
    text = column.cast(pa.string())
    text.validate(full=True)
    return Cells(text)


def sheet_of_frame(name: str, frame: Any) -> Sheet:
    def cells(position: int) -> Cells:
        column = frame.iloc[:, position]
        if column.dtype.kind in "fiu":
            return Cells(numbers=column.to_numpy(dtype=np.float64, na_value=np.nan))
        return cells_of_values(column.to_numpy(dtype=object, na_value=None).tolist())

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        if len(frame):
            yield Block(np.arange(1, len(frame) + 1), {position: cells(position) for position in positions})

    return Sheet(_valid(name), [_valid(str(column)) for column in frame.columns], blocks)
