"""Numbers as people write them. The decimal mark is proved by the file's own cells, or else asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Cells

MISSING = frozenset(
    [
        *("", ".", "..", "...", "-", "--", "---", "?", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "null"),
        *("none", "nil", "nr", "n.r.", "nd", "n.d.", "missing", "unknown", "not reported", "not available"),
        *("not stated", "not given", "not provided", "not specified", "no data", "unclear", "n/r", "n.r"),
        *("not applicable", "not estimable", "\\n", "#n/a", "#na", "#nv", "#n/d", "#null!", "#div/0!"),
        *("#value!", "#num!", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")),
    ]
)
_MISSING = pa.array(sorted(MISSING))
# Not Unicode's compatibility forms as a whole, which would make a digit of a footnote's superscript.
_PLAIN_SIGNS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width
    **{zero + digit: str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys(map(ord, "−–—‐‑‒"), "-"),
    **dict.fromkeys(map(ord, "·٫"), "."),
}
_SPACE = r"[ '’\x{A0}\x{2009}\x{202F}]"
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_HOW_TO_SETTLE = (
    "say which mark is the decimal one with --decimal point or --decimal comma (the `decimal` setting)"
)


class Headed(Protocol):
    @property
    def header(self) -> list[str]: ...


def plain_signs(text: str) -> str:
    """Digits, dashes and decimal points of other scripts and of print, as ASCII."""
    return text.translate(_PLAIN_SIGNS)


def _in_plain_signs(text: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(text)).as_py():
        return text
    return pa.array([cell and plain_signs(cell) for cell in text.to_pylist()], pa.string())


def leniently(cells: Cells, whole: bool) -> Floats:
    """The cells that look like numbers under either decimal mark, and NaN for the others."""
    native = np.full(len(cells), np.nan) if cells.numbers is None else cells.numbers
    if cells.text is None or cells.text.null_count == len(cells):
        return native
    text = pc.replace_substring_regex(_in_plain_signs(cells.text), r"[\s\p{Z}'’]", "")
    if whole:
        is_grouped = pc.match_substring_regex(text, r"^[1-9]\d{0,2}([.,]\d{3})+$")
        text = pc.if_else(is_grouped, pc.replace_substring_regex(text, "[.,]", ""), text)
    # Of two marks, the first parts the thousands.
    text = pc.replace_substring(pc.replace_substring_regex(text, r"[.,](\d{3}[.,])", r"\1"), ",", ".")
    written = np.asarray(pd.to_numeric(text.to_numpy(zero_copy_only=False), errors="coerce"), float)
    return np.where(np.isnan(native), written, native)


def _pattern(mark: str) -> str:
    decimal, grouping = _MARKS[mark]
    whole = rf"\d+|[1-9]\d{{0,2}}(([{grouping}]\d{{3}})+|({_SPACE}\d{{3}})+)"
    return rf"^[+-]?((({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?|inf|infinity)$"


def _matches(text: pa.Array, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False))


@dataclass(frozen=True)
class _Column:
    """The distinct cells of one column, and whether each is a number with either decimal mark."""

    name: str
    # For each row, the position of its cell among these.
    of_row: Ints
    given: pa.Array
    text: pa.Array
    missing: Flags
    valid: dict[str, Flags]


@dataclass
class NumberReader:
    """Reads the numeric columns of one sheet, block after block, with one decimal mark throughout.

    `counts` are the roles that hold whole numbers, where 1,234 can only be a thousand and more. `grouped`
    says that the format is known to put thousands separators in any column.
    """

    sheet: Headed
    positions: Mapping[str, int]
    declared: str | None
    counts: Collection[str] = ()
    grouped: bool = False
    _proofs: dict[str, str] = field(default_factory=dict)

    def read(self, block: Block) -> dict[str, Floats]:
        columns = {
            role: self._examine(block, position, text)
            for role, position in self.positions.items()
            if (text := block.cells[position].text) is not None and text.null_count < len(text)
        }
        numbers = {}
        for role, position in self.positions.items():
            native = block.cells[position].numbers
            native = np.full(len(block.row), np.nan) if native is None else native
            written = self._parse(block, role, columns[role]) if role in columns else np.nan
            numbers[role] = np.where(np.isnan(native), written, native)
        return numbers

    def _examine(self, block: Block, position: int, cells: pa.Array) -> _Column:
        encoded = cells.fill_null("").dictionary_encode()
        given = encoded.dictionary
        text = pc.utf8_lower(pc.utf8_trim_whitespace(_in_plain_signs(given)))
        text = pc.replace_substring_regex(text, r"^-\s", "-")
        text = pc.replace_substring(text, "∞", "inf")
        missing = pc.is_in(text, _MISSING).to_numpy(zero_copy_only=False)
        valid = {mark: _matches(text, _pattern(mark)) for mark in _MARKS}
        column = _Column(self.sheet.header[position], encoded.indices.to_numpy(), given, text, missing, valid)
        readable = valid[self.declared] if self.declared else valid["point"] | valid["comma"]
        for index in np.flatnonzero(~missing & ~readable)[:1]:
            how = f" with a decimal {self.declared}" if self.declared else ""
            raise TrimfillError(f"{_cell(block, column, index)} is not a number{how}")
        for mark, other in (("point", "comma"), ("comma", "point")):
            for index in np.flatnonzero(valid[mark] & ~valid[other])[:1]:
                self._proofs.setdefault(mark, _cell(block, column, index))
        if len(self._proofs) > 1:
            raise TrimfillError(
                f"{self._proofs['point']} has a decimal point, "
                f"but {self._proofs['comma']} has a decimal comma; "
                "use one of them throughout"
            )
        return column

    def _parse(self, block: Block, role: str, column: _Column) -> Floats:
        proved = self.declared or next(iter(self._proofs), None)
        mark = proved or "point"
        decimal, grouping = _MARKS[mark]
        if not self.declared:
            either = column.valid["point"] & column.valid["comma"]
            has_grouping = _matches(column.text, f"[{grouping}]")
            if role in self.counts:
                # Nobody counts 1.234 patients, so this is not read as a fraction without proof.
                doubtful = either & _matches(column.text, "[.]") & (proved is None)
            else:
                groups_for_certain = proved is not None and (self.grouped or (has_grouping & ~either).any())
                doubtful = either & has_grouping & (not groups_for_certain)
            for index in np.flatnonzero(doubtful)[:1]:
                raise TrimfillError(
                    f"{_cell(block, column, index)} could be a fraction or thousands; {_HOW_TO_SETTLE}"
                )
            if proved is None and (either & _matches(column.text, "[.]")).any():
                self._proofs["point"] = _cell(block, column, np.argmax(either & _matches(column.text, "[.]")))
        text = pc.replace_substring_regex(column.text, rf"[{grouping}]|{_SPACE}|^\+", "")
        text = pc.if_else(column.missing, "nan", pc.replace_substring(text, decimal, "."))
        return np.asarray(text.cast(pa.float64()).to_numpy(zero_copy_only=False)[column.of_row])


def _cell(block: Block, column: _Column, index: int | np.integer) -> str:
    row = block.row[np.argmax(column.of_row == index)]
    return f"row {row}, column {column.name!r}: {column.given[int(index)].as_py()[:60]!r}"
