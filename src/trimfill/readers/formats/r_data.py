"""R's .rda and .rds files. Each data frame in one is a sheet, and a column is converted when asked for."""

import codecs
import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.readers.formats import decoding, r_objects
from trimfill.readers.formats.entries import Allowance, Entry, unpacking
from trimfill.readers.formats.r_objects import COMPACT, LIST, PAIRS, Node
from trimfill.readers.formats.r_streams import (
    INTEGER,
    LOGICAL,
    NA_INTEGER,
    REAL,
    STRING,
    STRING_HEAD,
    STRINGS,
)
from trimfill.readers.formats.sheets import (
    BLOCK_ROWS,
    SEVERAL,
    Block,
    Cells,
    Sheet,
    cells_of_arrow,
    cells_of_values,
)
from trimfill.readers.raw import NotData, OverLimit, damage_reported, texts

_KIND = "R data file"
_SHAPING = {b"dim", b"class"}
_STRING = re.compile(STRING)
_WIDEST_MATRIX = 1000
_LATIN1, _UTF8 = 1 << 14, 1 << 15


@dataclass(frozen=True)
class _Column:
    """A vector, or the part of a matrix that starts at `first`."""

    name: str
    node: Node
    first: int = 0
    of: int = 1


def r_sheets(entry: Entry, encoding: str | None, allowance: Allowance) -> list[Sheet] | None:
    """None for a file that is not R's, compressed or not."""
    with damage_reported("compressed file"), unpacking(entry) as stream:
        if not r_objects.SIGNATURE.match(stream.read(16)):
            return None
        stream.seek(0)
        return _sheets(entry, stream, encoding, allowance)


def _sheets(entry: Entry, stream: IO[bytes], encoding: str | None, allowance: Allowance) -> list[Sheet]:
    with damage_reported(_KIND):
        root, native = r_objects.parse(stream, allowance)
        vectors = _Vectors(stream, encoding, _codec(native))
        # A fitted model keeps a copy of its data, which counts only when there is no other.
        frames = list(_frames("", root, vectors, in_models=False))
        frames = frames or list(_frames("", root, vectors, in_models=True))
        sheets = [_sheet(entry, name, frame, replace(vectors, notices=[])) for name, frame in frames]
    if not sheets:
        raise NotData("the R data file holds no data frame")
    return sheets


def _codec(native: str) -> str | None:
    """None where unmarked text may be in any encoding."""
    with contextlib.suppress(LookupError):
        name = codecs.lookup(native).name
        return None if name in ("ascii", "utf-8") else name
    return None


def _is_frame(node: Node) -> bool:
    return node.kind == LIST and b"row.names" in node.attributes


def _frames(name: str, node: Node, vectors: "_Vectors", in_models: bool) -> Iterator[tuple[str, Node]]:
    if _is_frame(node):
        yield name, node
    elif node.kind == PAIRS or (node.kind == LIST and (in_models or b"class" not in node.attributes)):
        own = [vectors.decoded(tag) for tag in node.tags] or vectors.names(node.attributes.get(b"names"))
        uses = Counter(own)
        for index, item in enumerate(node.items):
            # Names are optional and may repeat, but each table needs one of its own.
            label = own[index] if own and own[index] and uses[own[index]] == 1 else index + 1
            yield from _frames(f"{name}/{label}".lstrip("/"), item, vectors, in_models)


def _columns(frame: Node, vectors: "_Vectors", prefix: str = "") -> Iterator[_Column]:
    """A matrix or a frame within a frame gives its columns the names that R prints."""
    names = vectors.names(frame.attributes.get(b"names")) or [""] * frame.length
    for name, node in zip(names, frame.items, strict=True):
        shape = vectors.values(node.attributes[b"dim"]).to_pylist() if b"dim" in node.attributes else []
        if _is_frame(node):
            yield from _columns(node, vectors, f"{prefix}{name}.")
        elif len(shape) == 2 and 1 < shape[1] <= _WIDEST_MATRIX and shape[0] * shape[1] == node.length > 0:
            labels = node.attributes.get(b"dimnames")
            own = vectors.names(labels and labels.items[1]) or range(1, shape[1] + 1)
            for index, label in enumerate(own):
                yield _Column(f"{prefix}{name}.{label}", node, index * shape[0], shape[1])
        else:
            yield _Column(prefix + name, node)


def _sheet(entry: Entry, name: str, frame: Node, vectors: "_Vectors") -> Sheet:
    columns, rows = list(_columns(frame, vectors)), vectors.rows(frame.attributes[b"row.names"])

    def whole(column: _Column, vectors: _Vectors) -> Any:
        values = vectors.values(column.node)
        if values is None or (len(values) != rows * column.of and column.node.attributes.keys() & _SHAPING):
            return pa.repeat(pa.scalar(SEVERAL), rows)
        if len(values) != rows * column.of:
            raise ValueError(f"column {column.name!r} has {len(values):,} values for {rows:,} rows")
        return values if column.of == 1 else values[column.first : column.first + rows]

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        with damage_reported(_KIND), unpacking(entry) as stream:
            # In the file's order, a compressed stream is unpacked only once more.
            again = replace(vectors, stream=stream)
            read = {position: whole(columns[position], again) for position in sorted(set(positions))}
        for start in range(0, rows, BLOCK_ROWS):
            end = min(start + BLOCK_ROWS, rows)
            yield Block(np.arange(start, end) + 1, {i: _cells(read[i][start:end]) for i in read})

    return Sheet(name, [column.name for column in columns], blocks, vectors.notices)


def _cells(values: Any) -> Cells:
    return cells_of_values(values) if isinstance(values, list) else cells_of_arrow(values)


@dataclass
class _Vectors:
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
        values = self.values(row_names)
        is_automatic = row_names.kind == INTEGER and len(values) == 2 and values[0].as_py() is None
        rows = abs(int(values[1].as_py())) if is_automatic else len(values)
        _check_length(rows)
        return rows

    def values(self, node: Node) -> Any:
        """An Arrow array; a list, for R's lists of single values; or None."""
        _check_length(node.length)
        if node.kind == LIST:
            each = [self.values(item) if item.kind else pa.nulls(1) for item in node.items]
            is_flat = all(isinstance(values, pa.Array) and len(values) <= 1 for values in each)
            return [next(iter(values.to_pylist()), None) for values in each] if is_flat else None
        values = self._plain(node)
        if b"levels" in node.attributes and values is not None and pa.types.is_integer(values.type):
            levels = self.values(node.attributes[b"levels"]).cast(pa.string())
            return pa.DictionaryArray.from_arrays(pc.subtract(values, 1), levels)
        return values

    def _plain(self, node: Node) -> Any:
        if node.kind == STRINGS:
            found = pa.array(_STRING.findall(self._content(node)), pa.binary()).dictionary_encode()
            distinct = texts(map(self._string, found.dictionary.to_pylist()))
            return pa.DictionaryArray.from_arrays(found.indices, distinct)
        if node.kind == REAL and "integer64" in self.names(node.attributes.get(b"class")):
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
            return pa.array(
                [None if x is None or x != x else f"{x:.15g}" for x in state.to_pylist()], "string"
            )
        if node.content not in (b"compact_intseq", b"compact_realseq"):
            return None
        length, start, step = map(int, state.to_pylist())
        _check_length(length)
        return pa.array(start + step * np.arange(length))

    def _content(self, node: Node) -> bytes:
        if node.span is None:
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


def _check_length(length: int) -> None:
    if length > limits.SHEET_CELLS:
        raise OverLimit(f"a column is over the limit of {limits.SHEET_CELLS:,} cells")
