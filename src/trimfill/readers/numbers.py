"""Numbers as people write them. The decimal mark is proved by the file's own cells, or else asked for."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Cells
from trimfill.readers.raw import texts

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
# Unicode's own normalisation would not do: it turns a footnote's superscript into a digit.
_PLAIN_SIGNS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width
    **{zero + digit: str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys(map(ord, "−–—‐‑‒"), "-"),
    **dict.fromkeys(map(ord, "·٫"), "."),
}
_SPACE = r"[ '’\x{A0}\x{2009}\x{202F}]"
_MARKS = {"point": (".", ","), "comma": (",", ".")}


def plain_signs(text: str) -> str:
    """Digits, dashes and decimal points of other scripts and of print, as ASCII."""
    return text.translate(_PLAIN_SIGNS)


def _in_plain_signs(text: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(text)).as_py():
        return text
    return texts(cell and plain_signs(cell) for cell in text.to_pylist())


def leniently(cells: Cells, whole: bool) -> Floats:
    """The cells that look like numbers under either decimal mark, and NaN for the others."""
    native = np.full(len(cells), np.nan) if cells.numbers is None else cells.numbers
    if cells.text is None or cells.text.null_count == len(cells):
        return native
    with contextlib.suppress(pa.ArrowInvalid):  # most columns hold plain numbers, which need no cleaning
        plain = pc.if_else(pc.is_in(cells.text, texts(["", "NA"])), None, cells.text)
        return np.where(np.isnan(native), plain.cast(pa.int64() if whole else pa.float64()), native)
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


class _Column:
    """The distinct cells of one column, and whether each is a number with either decimal mark."""

    def __init__(self, name: str, row: Ints, cells: pa.Array) -> None:
        encoded = cells.fill_null("").dictionary_encode()
        self.name, self.row, self.given = name, row, encoded.dictionary
        # For each row, the position of its cell among the distinct ones.
        self.of_row = encoded.indices.to_numpy()
        text = pc.utf8_lower(pc.utf8_trim_whitespace(_in_plain_signs(self.given)))
        self.text = pc.replace_substring(pc.replace_substring_regex(text, r"^-\s", "-"), "∞", "inf")
        self.missing = np.asarray(pc.is_in(self.text, _MISSING))
        self.valid = {mark: self.matches(_pattern(mark)) for mark in _MARKS}

    def matches(self, pattern: str) -> Flags:
        return np.asarray(pc.match_substring_regex(self.text, pattern))

    def first(self, flags: Flags) -> str:
        """The place and the text of the first cell that is flagged, if any is."""
        for index in np.flatnonzero(flags)[:1]:
            row = self.row[np.argmax(self.of_row == index)]
            return f"row {row}, column {self.name!r}: {self.given[int(index)].as_py()[:60]!r}"
        return ""


@dataclass
class NumberReader:
    """Reads the numeric columns of one sheet, block after block, with one decimal mark throughout.

    `counts` are the roles that hold whole numbers, where 1,234 can only be a thousand and more. `grouped`
    says that the format is known to put thousands separators in any column.
    """

    header: Sequence[str]
    positions: Mapping[str, int]
    declared: str | None
    counts: Collection[str] = ()
    grouped: bool = False
    _proofs: dict[str, str] = field(default_factory=dict)

    def read(self, block: Block) -> dict[str, Floats]:
        numbers, columns = {}, {}
        for role, position in self.positions.items():
            cells = block.cells[position]
            numbers[role] = np.full(len(cells), np.nan) if cells.numbers is None else cells.numbers.copy()
            if cells.text is not None and cells.text.null_count < len(cells):
                columns[role] = _Column(self.header[position], block.row, cells.text)
                self._check(columns[role])
        # Any column may prove the decimal mark, so none is parsed until all have been checked.
        for role, column in columns.items():
            numbers[role] = np.where(np.isnan(numbers[role]), self._parse(role, column), numbers[role])
        return numbers

    def _check(self, column: _Column) -> None:
        point, comma = column.valid["point"], column.valid["comma"]
        readable = column.valid[self.declared] if self.declared else point | comma
        if cell := column.first(~column.missing & ~readable):
            how = f" with a decimal {self.declared}" if self.declared else ""
            raise TrimfillError(f"{cell} is not a number{how}")
        for mark, proves in (("point", point & ~comma), ("comma", comma & ~point)):
            if proves.any():
                self._proofs.setdefault(mark, column.first(proves))
        if len(self._proofs) > 1:
            problem = "{point} has a decimal point, but {comma} has a decimal comma".format(**self._proofs)
            raise TrimfillError(f"{problem}; use one of them throughout")

    def _parse(self, role: str, column: _Column) -> Floats:
        proved = self.declared or next(iter(self._proofs), None)
        decimal, grouping = _MARKS[proved or "point"]
        if not self.declared:
            either = column.valid["point"] & column.valid["comma"]
            has_grouping = column.matches(f"[{grouping}]")
            unproved_point = either & (proved is None and column.matches("[.]"))
            is_grouped = proved is not None and (self.grouped or (has_grouping & ~either).any())
            # Nobody counts 1.234 patients, so a count is not read as a fraction without proof.
            doubtful = unproved_point if role in self.counts else either & has_grouping & (not is_grouped)
            if cell := column.first(doubtful):
                raise TrimfillError(
                    f"{cell} could be a fraction or thousands; say which mark is the decimal one with "
                    "--decimal point or --decimal comma (the `decimal` setting)"
                )
            if unproved_point.any():
                self._proofs["point"] = column.first(unproved_point)
        text = pc.replace_substring_regex(column.text, rf"[{grouping}]|{_SPACE}|^\+", "")
        text = pc.if_else(column.missing, "nan", pc.replace_substring(text, decimal, "."))
        return np.asarray(text.cast(pa.float64()).take(column.of_row))
