"""R's vectors as Arrow arrays, converted only when they are asked for."""

import contextlib
import re
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.readers.formats import decoding, r_streams
from trimfill.readers.formats.r_objects import COMPACT, LIST, Node
from trimfill.readers.formats.r_streams import INTEGER, LOGICAL, NA_INTEGER, REAL, STRING_HEAD, STRINGS
from trimfill.readers.raw import OverLimit, texts

_STRING = re.compile(r_streams.STRING)
_LATIN1, _UTF8 = 1 << 14, 1 << 15
_SECONDS = {"Date": 86_400, "POSIXct": 1}


@dataclass
class Vectors:
    """Converts the vectors of one file. Text becomes a dictionary, since most of it repeats."""

    stream: IO[bytes]
    encoding: str | None
    native: str | None
    notices: list[str] = field(default_factory=list)

    def names(self, node: Node | None) -> list[str]:
        if node and node.kind == STRINGS:  # thousands of files have a few names each, too few for Arrow
            return [self._string(stored) or "" for stored in _STRING.findall(self._content(node))]
        values = self.values(node) if node else None
        return [] if values is None else [name or "" for name in values.to_pylist()]

    def rows(self, row_names: Node) -> int:
        """Automatic row names are stored as NA and the count."""
        if row_names.kind != COMPACT and row_names.length != 2:
            return row_names.length
        values = self.values(row_names)
        is_automatic = row_names.kind == INTEGER and len(values) == 2 and values[0].as_py() is None
        return abs(int(values[1].as_py())) if is_automatic else len(values)

    def item_names(self, node: Node) -> list[str]:
        return self.names(node.attributes.get(b"names"))

    def classes(self, node: Node) -> list[str]:
        return self.names(node.attributes.get(b"class"))

    def value_labels(self, node: Node) -> dict[float, str]:
        """What haven says that each number stands for."""
        codes = node.attributes.get(b"labels")
        if not codes or codes.kind not in (INTEGER, REAL):
            return {}
        return dict(zip(self.values(codes).to_pylist(), self.item_names(codes), strict=False))

    def values(self, node: Node) -> Any:
        """An Arrow array; a list, for R's lists of single values; or None."""
        check_length(node.length)
        if node.kind == LIST:
            each = [self.values(item) if item.kind else pa.nulls(1) for item in node.items]
            is_flat = all(isinstance(values, pa.Array) and len(values) <= 1 for values in each)
            return [next(iter(values.to_pylist()), None) for values in each] if is_flat else None
        values = self._plain(node)
        if b"levels" in node.attributes and values is not None and pa.types.is_integer(values.type):
            levels = self.values(node.attributes[b"levels"]).cast(pa.string())
            return pa.DictionaryArray.from_arrays(pc.subtract(values, 1), levels)
        if values is None or not node.attributes:
            return values
        if units := [_SECONDS[name] for name in self.classes(node) if name in _SECONDS]:
            seconds = np.asarray(values.to_numpy(zero_copy_only=False), float) * units[0]
            known = np.abs(seconds) < 1e11
            moments = np.where(known, seconds, 0).astype("datetime64[s]")
            return pa.array(np.datetime_as_string(moments, "auto"), pa.string(), mask=~known)
        return self._without_marked(node, values)

    def _without_marked(self, node: Node, values: Any) -> Any:
        """haven keeps SPSS's codes for missing values, such as -99, and marks them."""
        for attribute in node.attributes.keys() & {b"na_values", b"na_range"}:
            marks, cells = self.values(node.attributes[attribute]).to_pylist(), pd.Series(values.to_pylist())
            marked = cells.between(*marks) if attribute == b"na_range" else cells.isin(marks)
            values = values.take(pa.array(np.arange(len(cells)), mask=marked.to_numpy()))
        return values

    def _plain(self, node: Node) -> Any:
        if node.kind == STRINGS:
            found = pa.array(_STRING.findall(self._content(node)), pa.binary()).dictionary_encode()
            distinct = texts(map(self._string, found.dictionary.to_pylist()))
            return pa.DictionaryArray.from_arrays(found.indices, distinct)
        if node.kind == REAL and "integer64" in self.classes(node):
            whole = np.frombuffer(self._content(node), ">i8").astype(np.int64)
            return pa.array(whole, mask=whole == -(2**63))
        if node.kind == REAL:
            reals = np.frombuffer(self._content(node), ">f8")
            # R's NA may be a signalling NaN, with which NumPy would warn.
            return pa.array(np.where(np.isnan(reals), np.nan, reals))
        if node.kind in (INTEGER, LOGICAL):
            whole = np.frombuffer(self._content(node), ">i4").astype(np.int32)
            if node.kind == INTEGER:
                return pa.array(whole, mask=whole == NA_INTEGER)
            return texts(["False", "True"]).take(pa.array((whole != 0) * 1, mask=whole == NA_INTEGER))
        return self._expanded(node) if node.kind == COMPACT else None

    def _expanded(self, node: Node) -> Any:
        state = self._plain(node.items[0])
        if node.content == b"deferred_string":
            # R shows 15 digits, and NA stays NA.
            return texts(None if pd.isna(x) else f"{x:.15g}" for x in state.to_pylist())
        if node.content not in (b"compact_intseq", b"compact_realseq"):
            return None
        length, start, step = map(int, state.to_pylist())
        check_length(length)
        return pa.array(start + step * np.arange(length))

    def _content(self, node: Node) -> bytes:
        if node.content or node.span is None:
            return node.content
        if node.span[1] > limits.UNPACKED_BYTES:
            raise OverLimit(f"a column is over the limit of {limits.UNPACKED_BYTES // limits.MIB} MiB")
        self.stream.seek(node.span[0])
        return self.stream.read(node.span[1])

    def _string(self, stored: bytes) -> Any:
        flags, size = STRING_HEAD.unpack_from(stored)
        if max(size, 0) != len(stored) - STRING_HEAD.size:
            raise ValueError("a string is not as long as it says")
        return None if size < 0 else self.decoded(stored[STRING_HEAD.size :], flags)

    def decoded(self, text: bytes, flags: int = 0) -> str:
        """Marked text says its encoding. The rest is in that of the R that wrote it, which old files omit."""
        marked = "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else None
        if not (marked or self.encoding) and self.native in ("cp1252", "iso8859-1"):
            # R on Windows passes UTF-8 through unmarked, and Western text is hardly ever valid UTF-8.
            with contextlib.suppress(UnicodeError):
                return text.decode()
        try:
            return text.decode(marked or self.encoding or self.native or "utf-8")
        except UnicodeError:
            if decoding.GUESSED not in self.notices:
                self.notices.append(decoding.GUESSED)
            return text.decode("utf-8", decoding.WINDOWS_FALLBACK)


def check_length(length: int) -> None:
    if length > limits.SHEET_CELLS:
        raise OverLimit(f"a column is over the limit of {limits.SHEET_CELLS:,} cells")
