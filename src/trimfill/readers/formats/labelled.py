"""Stata's .dta and SPSS's .sav files. A number gives its value label where text is wanted."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from trimfill.errors import TrimfillError
from trimfill.readers.formats import decoding, native
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import Block, Cells, Sheet, cells_of_values
from trimfill.readers.raw import damage_reported

# Since Stata 13 a file starts with a tag; before that, with its version, byte order and type.
STATA = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01")
SPSS = re.compile(rb"\$FL[23]")


def stata_sheet(entry: Entry) -> Sheet:
    content = entry.content()
    if content.startswith(b"<") and b"</stata_dta>" not in content[-64:]:
        raise TrimfillError("the Stata file is cut short")
    with damage_reported("Stata file"), warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            frame = reader.read(convert_categoricals=False, convert_dates=False)
            # pandas refuses a label that two values share, and has no public way to each column's set.
            sets, used, formats = reader.value_labels(), reader._lbllist, reader._fmtlist
        columns = [frame.iloc[:, position].to_numpy() for position in range(frame.shape[1])]
        labels = [
            _dates(column, "1960-01-01", "D") if re.match(r"%-?t?d", form) else sets.get(name, {})
            for column, name, form in zip(columns, used, formats, strict=True)
        ]
        return _sheet(list(frame.columns), columns, labels, [])


def spss_sheet(entry: Entry, encoding: str | None) -> Sheet:
    content, notices = entry.content(), []
    with damage_reported("SPSS file"):
        try:
            columns, labels, formats = native.parsed("spss", content, encoding)
        except ValueError as error:
            if encoding or not re.search("decode|encoding|character set", str(error)):
                raise
            columns, labels, formats = native.parsed("spss", content, "cp1252")
            notices.append(decoding.GUESSED)
    for name in (name for name, form in formats.items() if re.match(r"[AEJS]?DATE\d", form)):
        labels[name] = _dates(columns[name], "1582-10-14", "s")
    return _sheet(list(columns), list(columns.values()), [labels.get(name, {}) for name in columns], notices)


def _dates(column: Any, origin: str, unit: Literal["D", "s"]) -> dict[float, str]:
    """A date is a number, and reads as a date where text is wanted."""
    known = {value for value in column if value is not None and abs(value) < 1e12}
    return {value: str(np.datetime64(origin) + np.timedelta64(int(value), unit))[:10] for value in known}


def _sheet(
    header: list[str], columns: Sequence[Any], labels: Sequence[Mapping[Any, str]], notices: list[str]
) -> Sheet:
    def cells(position: int) -> Cells:
        column = columns[position]
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
            found = Cells(numbers=column.astype(np.float64))
        else:
            found = cells_of_values(list(column))
        present = {value for value in column if not isinstance(value, str)} if labels[position] else set()
        own = {float(code): text for code, text in labels[position].items() if code in present}
        for text, uses in Counter(own.values()).most_common(1):
            shared = f"{uses} values have the label {text!r}, and count as one"
            if uses > 1 and (notice := f"in column {header[position]!r}, {shared}") not in notices:
                notices.append(notice)
        return replace(found, value_labels=own)

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        if columns and len(columns[0]):
            yield Block(np.arange(len(columns[0])) + 1, {position: cells(position) for position in positions})

    return Sheet("", [str(name) for name in header], blocks, notices)
