"""Delimited text: CSV, TSV and their kin, in any encoding, with titles and blank rows about the table."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from trimfill import limits
from trimfill.errors import TrimfillError
from trimfill.readers.formats import decoding
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.headers import TOP_ROWS, find_header, title_in, whole_header
from trimfill.readers.formats.sheets import Block, Cells, NumberedRow, Sheet, blocks_of_rows
from trimfill.readers.raw import NotData, OverLimit, texts

_DELIMITERS = (",", ";", "\t", "|", " ")
# A line added after the last. If it ends up within a cell, a quotation mark was left open.
_END = "\x00"


def delimited_sheet(entry: Entry, encoding: str | None, known: frozenset[str]) -> Sheet:
    entry.check_size(limits.STREAMED_FILE_BYTES)
    notices: list[str] = []
    marked = decoding.marked_encoding(entry.head())
    if not (marked or encoding or _is_utf8(entry)):
        notices.append(decoding.GUESSED)
    lines = partial(_lines, entry, marked or encoding or "utf-8")
    top = list(islice(lines(), TOP_ROWS))
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', top[0], re.IGNORECASE) if top else None

    def top_rows(delimiter: str) -> list[NumberedRow]:
        return [(number, _split(line, delimiter)) for number, line in enumerate(top)]

    candidates = [stated[1]] if stated and stated[1] not in '"\r\n' else _DELIMITERS
    found = {delimiter: find_header(top_rows(delimiter), known) for delimiter in candidates}

    def rank(sign: str) -> tuple[bool, bool, tuple[int, int]]:
        """Spaces also split titles and comments, which may hold a known word or two by chance."""
        place, (names, width) = found[sign]
        if sign == " " and names:
            unquoted = re.sub(r'"[^"]*"', "", top[place])
            names = 0 if re.search(r"[,;|]| \(", unquoted) or (place and 2 * names < width) else names
        return names >= 2, sign != " ", (names, width)

    delimiter = max(found, key=rank)
    start = found[delimiter][0]

    def rows() -> Iterator[NumberedRow]:
        return _rows(islice(lines(), start, None), delimiter, start)

    heading, *first = list(islice(rows(), TOP_ROWS)) or [(0, [])]
    # Only a row of the table's own width can be part of its header, and none where spaces part the cells.
    above, below = (
        [row for row in beside if len(row[1]) == len(heading[1]) and delimiter != " "]
        for beside in ([(start, _split(line, delimiter)) for line in top[:start][-1:]], first[:1])
    )
    header, used_below, of_header = whole_header(above, heading, below, known)
    if _has_row_names(header, first[used_below:], top[start] if top else ""):
        header.insert(0, "")

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        body = islice(rows(), 1 + used_below, None)
        checked = _as_wide_as(len(header), body, may_be_short=delimiter != " ")
        return blocks_of_rows(checked, positions, lambda values: Cells(texts(values)))

    return Sheet("", header, blocks, notices + of_header, title_in(top_rows(delimiter)[:start]))


def _is_utf8(entry: Entry) -> bool:
    with io.TextIOWrapper(entry.open(), "utf-8") as stream:
        try:
            while stream.read(limits.MIB):
                pass
        except UnicodeError:
            return False
    return True


def _lines(entry: Entry, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(entry.open(), encoding, decoding.error_handling(encoding), newline="") as stream:
        longest = limits.LINE_CHARACTERS
        try:
            for number, line in enumerate(iter(partial(stream.readline, longest), ""), start=1):
                if "\x00" in line:
                    problem = f"line {number} holds bytes that are not text"
                    raise NotData(f"{problem}; the format is unknown, or damaged")
                if len(line) >= longest:
                    raise OverLimit(f"line {number} is over the limit of {longest:,} characters")
                # Old editors end a file with Ctrl-Z, and joined files have a byte-order mark inside.
                yield line.removeprefix("\ufeff").removesuffix("\x1a")
        except UnicodeError as error:
            raise decoding.undecodable(encoding, error) from None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _rows(lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[NumberedRow]:
    """The rows that are not blank, each with the line on which it starts."""
    ended = True

    def watched() -> Iterator[str]:
        nonlocal ended
        for line in lines:
            ended = line.endswith(("\n", "\r"))
            yield line
        yield _END

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    number, widths = skipped + 1, [0, 0]
    try:
        for cells in reader:
            if cells == [_END]:
                return
            spans_lines = skipped + reader.line_num > number
            if spans_lines and (cells[-1].endswith(_END) or _swallows_rows(cells, delimiter)):
                raise TrimfillError(f"row {number}: a quotation mark is not closed, or the file is cut short")
            if any(map(str.strip, cells)):
                # A last line with no end, and fewer cells than both the header and the row above.
                if not ended and 1 < len(cells) < min(widths):
                    raise TrimfillError(f"row {number} stops after {len(cells)} cells: the file is cut short")
                widths = [widths[0] or len(cells), len(cells)]
                yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise TrimfillError(f"row {number} cannot be split into cells ({error})") from None


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines starts with what looks like the numbers that end a row."""
    sign = re.escape(delimiter)
    return any(re.match(rf"[^\r\n]*({sign} ?-?[\d.]+){{2}}[\r\n]", cell) for cell in cells)


def _has_row_names(header: Sequence[str], rows: Sequence[NumberedRow], header_line: str) -> bool:
    """R's write.table gives the column of row names no header."""
    is_one_wider = all(len(cells) == len(header) + 1 for _, cells in rows)
    if not is_one_wider or not any(cells[-1] for _, cells in rows):
        return False
    names = [cells[0] for _, cells in rows]
    are_distinct_numbers = all(map(str.isdigit, names)) and len(set(names)) == len(names)
    are_numbered = names == [str(number + 1) for number in range(len(names))]
    return are_numbered or (header_line.startswith('"') and are_distinct_numbers)


def _as_wide_as(width: int, rows: Iterable[NumberedRow], may_be_short: bool) -> Iterator[NumberedRow]:
    for number, cells in rows:
        if len(cells) != width:
            if any(map(str.strip, cells[width:])) or (len(cells) < width and not may_be_short):
                raise TrimfillError(
                    f"row {number} has {len(cells)} cells, but the header has {width}; "
                    "put quotation marks round any cell that holds the delimiter"
                )
            cells = [*cells, *[""] * (width - len(cells))]
        yield number, cells
