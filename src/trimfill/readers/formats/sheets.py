"""Any table as a header and blocks of cells, so that its meaning can be read whatever its format."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.raw import plain_name, texts
from trimfill.text import folded

BLOCK_ROWS = 50_000
# The text of a cell that holds a list or the like. It does no harm in a column that is not used.
SEVERAL = "<several values>"
_WORD, _ONE, _MANY = 1, 2, 3
FIGURE = re.compile(r"\W*\d([\W\d]|e|to|out|of|ci|bis|[aà] )*", re.IGNORECASE)
_NO_WORD = re.compile(
    r"[\W\d]*|\s*(#?n[./]?[ard]\.?|nan|null|not (reported|available|estimable|stated|given))\s*", re.I
)
# Arrow can tell quickly that most labels are words, and need no folding. Python looks at the rest.
_SURELY_A_WORD = r"(?i)^([a-mo-z]|n[a-z]{2}[a-km-z])"
_ALREADY_FOLDED = r"^[!-~]+( [!-~]+)*$"

Words = NDArray[Any]
NumberedRow = tuple[int, Sequence[Any]]


def _kind_of(text: str) -> int:
    if FIGURE.fullmatch(text[:100]):
        return _MANY if re.search(r"\d[^\d.,e].*\d|[.,].*,", text[:100]) else _ONE
    return 0 if _NO_WORD.fullmatch(text[:100]) else _WORD


@dataclass(frozen=True)
class Cells:
    """A column. Where `text` is absent or null, the cell is in `numbers`, or is empty."""

    text: pa.Array | None = None
    numbers: Floats | None = None
    # What a number stands for, where the column is wanted as text.
    value_labels: Mapping[float, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.text if self.numbers is None else self.numbers)  # type: ignore[arg-type]

    def take(self, rows: Ints) -> "Cells":
        text = None if self.text is None else self.text.take(rows)
        return Cells(text, None if self.numbers is None else self.numbers[rows], self.value_labels)

    @cached_property
    def _encoded_text(self) -> pa.DictionaryArray:
        return pc.fill_null(self.text, "").dictionary_encode()

    @cached_property
    def _kinds(self) -> Ints:
        kinds = np.zeros(len(self), np.int64) if self.numbers is None else ~np.isnan(self.numbers) * _ONE
        if self.text is None:
            return np.asarray(kinds)
        encoded = self._encoded_text
        is_plain = np.asarray(pc.match_substring_regex(encoded.dictionary, r"^-?[0-9]*[.,]?[0-9]+$"))
        is_word = np.asarray(pc.match_substring_regex(encoded.dictionary, _SURELY_A_WORD))
        of_text, is_other = is_plain * _ONE + is_word * _WORD, ~(is_plain | is_word)
        of_text[is_other] = list(map(_kind_of, encoded.dictionary.filter(is_other).to_pylist()))
        return np.asarray(np.maximum(kinds, of_text[encoded.indices.to_numpy()]))

    @property
    def is_figure(self) -> Flags:
        """Which cells hold a number, or several."""
        return self._kinds >= _ONE

    @property
    def is_word(self) -> Flags:
        """Which cells hold a word, other than one for a missing value."""
        return np.asarray(self._kinds == _WORD)

    @property
    def has_several_numbers(self) -> bool:
        return bool((self._kinds == _MANY).any())

    @cached_property
    def words(self) -> Words:
        distinct, positions = self._distinct_labels  # a label that repeats is made a Python string only once
        return np.take(np.asarray(distinct), np.asarray(positions))

    @cached_property
    def labels(self) -> pa.Array:
        """Every cell as text with its white space folded; 1.0 becomes 1."""
        return pc.take(*self._distinct_labels)

    @cached_property
    def _distinct_labels(self) -> tuple[pa.Array, pa.Array]:
        """A label for each distinct cell, and each cell's position among them."""
        if (numbers := self.numbers) is None:
            labels = self._encoded_text
        else:
            forms = [] if self.text is None else [self.text]
            if self.value_labels:
                forms.append(texts(map(self.value_labels.get, numbers.tolist())))
            is_whole = (np.abs(numbers) < 2**53) & (numbers == np.trunc(numbers))
            forms.append(pa.array(numbers, mask=~is_whole).cast(pa.int64()).cast(pa.string()))
            forms.append(pa.array(numbers, mask=np.isnan(numbers)).cast(pa.string()))
            labels = pc.coalesce(*forms, pa.scalar("", pa.string())).dictionary_encode()
        is_untidy = pc.invert(pc.match_substring_regex(labels.dictionary, _ALREADY_FOLDED))
        untidy = labels.dictionary.filter(is_untidy).to_pylist()
        tidied = texts(folded(label.replace("\ufeff", " ")) for label in untidy)
        return pc.replace_with_mask(labels.dictionary, is_untidy, tidied), labels.indices


@dataclass(frozen=True)
class Block:
    row: Ints
    cells: dict[int, Cells]

    def take(self, rows: Ints | Flags) -> "Block":
        positions = np.arange(len(self.row))[rows]
        return Block(self.row[positions], {i: cells.take(positions) for i, cells in self.cells.items()})

    def blank_rows_above(self) -> Ints:
        """A text file's rows are numbered by line, so a cell of several lines makes the numbers jump too."""
        jumps = np.diff(self.row) - 1
        for cells in self.cells.values() if jumps.any() else ():
            if cells.numbers is None:
                jumps -= np.asarray(pc.count_substring(cells.text, "\n").fill_null(0))[:-1]
        return np.append(0, jumps)[: len(self.row)]


@dataclass(frozen=True)
class Sheet:
    """`blocks` reads the columns at the given positions, afresh each time, and may add to `notices`.

    `title` is what stands alone in the row above the header.
    """

    name: str
    header: list[str]
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    notices: list[str] = field(default_factory=list)
    title: str = ""

    @cached_property
    def _plain_header(self) -> list[str]:
        return list(map(plain_name, self.header))

    def position(self, *names: str) -> int | None:
        """Where the column with one of these plain names stands."""
        found = [i for i, name in enumerate(self._plain_header) if name in names]
        if len(found) > 1:
            raise TrimfillError(f"there is more than one column {self.header[found[0]]!r}")
        return found[0] if found else None


def blocks_of_rows(
    rows: Iterable[NumberedRow], positions: Sequence[int], as_cells: Callable[[Sequence[Any]], Cells]
) -> Iterator[Block]:
    # Cells that are not wanted may hold long text, so they go at once. The two extra ones ensure a tuple.
    wanted, width, rows = itemgetter(*positions, 0, 0), len(positions) + 2, iter(rows)
    while True:
        # One flat list, as a tuple for each row would keep the garbage collector busy.
        numbers, kept = [], []
        for number, cells in islice(rows, BLOCK_ROWS):
            numbers.append(number)
            kept += wanted(cells)
        if not numbers:
            return
        columns = {i: as_cells(kept[place::width]) for place, i in enumerate(positions)}
        yield Block(np.array(numbers, np.int64), columns)


def cells_of_values(values: Sequence[Any]) -> Cells:
    """A column of Python values, in which numbers and text may be mixed."""
    text, numbers = [], np.full(len(values), np.nan)
    for index, value in enumerate(values):
        if is_number := type(value) in (int, float) and abs(value) < 1e308:
            numbers[index] = value
        has_no_text = is_number or value in (None, "") or value != value
        text.append(None if has_no_text else str(value).encode("utf-8", "replace").decode())
    return Cells(texts(text), numbers)


def cells_of_arrow(column: pa.Array) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        numbers = column.to_numpy(zero_copy_only=False).astype(np.float64, copy=False)
        # A long id would lose its last digits as a float.
        if pa.types.is_floating(column.type) or not (np.abs(numbers) >= 2**53).any():
            return Cells(numbers=numbers)
    if pa.types.is_nested(column.type):
        return Cells(pa.repeat(pa.scalar(SEVERAL), len(column)))
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        return Cells(texts(cell and cell.decode(errors="replace") for cell in column.to_pylist()))
    text = column.cast(pa.string())
    text.validate(full=True)
    return Cells(text)
