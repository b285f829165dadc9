"""R's .rda and .rds files. Each data frame in one is a sheet, and a column is converted when asked for."""

import codecs
import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from trimfill.arrays import Ints
from trimfill.readers.formats import r_objects, sheets
from trimfill.readers.formats.entries import Allowance, Entry, unpacking
from trimfill.readers.formats.r_objects import LIST, NULL, PAIRS, Node
from trimfill.readers.formats.r_streams import STRINGS
from trimfill.readers.formats.r_vectors import Vectors, check_length
from trimfill.readers.formats.sheets import BLOCK_ROWS, SEVERAL, Block, Cells, Sheet
from trimfill.readers.raw import NotData, damage_reported, plain_name

_KIND = "R data file"
_SHAPING = {b"dim", b"class"}
_WIDEST_MATRIX = 1000
_MODEL_NOT_READ = (
    "the fitted model {!r} was not read, and may use other rows or another measure than the data frames; "
    "to read it, save it alone with saveRDS"
)
# Where metafor and meta keep what a model fitted, by the names that the columns get.
_FITTED = {
    "rma": {"yi": "yi.f", "vi": "vi.f", "ni": "ni.f", "slab": "slab"},
    "meta": {"yi": "TE", "sei": "seTE", "studlab": "studlab"},
}
# These columns of a model's data would compete with what it fitted.
_SUPERSEDED = re.compile("yi|vi?|var(iance)?|se(i|te)?|te|studlab|slab|ni|measure|subset|exclude|[abcd]i")


@dataclass(frozen=True)
class _Column:
    """A vector, or one of the `of` columns of a matrix. `rows` are those that a model used."""

    name: str
    node: Node
    index: int = 0
    of: int = 1
    rows: Ints | None = None


@dataclass(frozen=True)
class _Frame:
    name: str
    columns: list[_Column]
    rows: int
    notices: list[str] = field(default_factory=list)
    is_unread_model: bool = False


def r_sheets(entry: Entry, encoding: str | None, allowance: Allowance) -> list[Sheet] | None:
    """None for a file that is not R's, compressed or not."""
    with damage_reported("compressed file"), unpacking(entry) as stream:
        if not r_objects.SIGNATURE.match(stream.read(16)):
            return None
        stream.seek(0)
        with damage_reported(_KIND):
            root, native = r_objects.parse(stream, allowance)
            vectors = Vectors(stream, encoding, _codec(native))
            # A fitted model counts only when there is no data frame.
            found = list(_frames("", root, vectors, in_models=False))
            frames = [each for each in found if not each.is_unread_model]
            for model in (each for each in found if each.is_unread_model and frames):
                frames[0].notices[:] = [_MODEL_NOT_READ.format(model.name)]
            frames = frames or list(_frames("", root, vectors, in_models=True))
    if not frames:
        raise NotData("the R data file holds no data frame")
    return [_sheet(entry, frame, replace(vectors, notices=frame.notices)) for frame in frames]


def _codec(native: str) -> str | None:
    """None where unmarked text may be in any encoding."""
    with contextlib.suppress(LookupError):
        name = codecs.lookup(native).name
        return None if name in ("ascii", "utf-8") else name
    return None


def _is_frame(node: Node) -> bool:
    return node.kind == LIST and b"row.names" in node.attributes


def _holds_frames(node: Node) -> bool:
    """Whether it is a list of frames, whatever its class, as dplyr's group_split and tidyr's nest make."""
    items = [item for item in node.items if item.kind != NULL]
    return node.kind == LIST and not _is_frame(node) and bool(items) and all(map(_is_frame, items))


def _frames(name: str, node: Node, vectors: Vectors, in_models: bool) -> Iterator[_Frame]:
    def within(labels: Sequence[str], items: Sequence[Node], parent: str) -> Iterator[_Frame]:
        uses = Counter(labels)
        for index, item in enumerate(items):
            # Names are optional and may repeat, but each table needs one of its own.
            label = labels[index] if labels and labels[index] and uses[labels[index]] == 1 else index + 1
            yield from _frames(f"{parent}/{label}".lstrip("/"), item, vectors, in_models)

    classes = vectors.classes(node)
    is_searched = in_models or classes in ([], ["list"])
    if _is_frame(node):
        columns = list(_columns(node, vectors))
        nested = [each for each in columns if _holds_frames(each.node)]
        others = [each for each in columns if each.node.kind != LIST]
        is_key = [each.node.kind == STRINGS or b"levels" in each.node.attributes for each in others]
        keys = [each for each, key in zip(others, is_key, strict=True) if key] or others[:1]
        # Beside nested frames, one column of numbers is a key or a count.
        if not nested or is_key.count(False) > 1:
            yield _Frame(name, columns + _row_names(node), vectors.rows(node.attributes[b"row.names"]))
        for each in nested:
            words = zip(*(_cells(vectors.values(key.node)).words for key in keys), strict=True)
            parent = f"{name}/{each.name}" if len(nested) > 1 else name
            yield from within([", ".join(row) for row in words], each.node.items, parent)
    elif in_models and (fitted := _fitted(name, node, vectors)):
        yield fitted
    elif not in_models and _FITTED.keys() & classes:
        yield _Frame(name, [], 0, is_unread_model=True)
    elif node.kind == PAIRS or _holds_frames(node) or (node.kind == LIST and is_searched):
        own = [vectors.decoded(tag) for tag in node.tags] or vectors.item_names(node)
        margins = node.attributes[b"dimnames"].items if b"dimnames" in node.attributes else ()  # as by() has
        yield from within(vectors.names(margins[0]) if len(margins) == 1 else own, node.items, name)


def _row_names(frame: Node) -> list[_Column]:
    node = frame.attributes[b"row.names"]
    return [_Column("row names", node)] * (node.kind == STRINGS)


def _parts(node: Node, vectors: Vectors) -> dict[str, Node]:
    named = zip(vectors.item_names(node), node.items, strict=False)
    return {name: item for name, item in named if item.kind != NULL}


def _fitted(name: str, model: Node, vectors: Vectors) -> _Frame | None:
    """The effects that a model fitted. Its copy of the data would not show its `subset` or its `measure`."""
    parts = _parts(model, vectors)
    stored_as = next((_FITTED[kind] for kind in _FITTED if kind in vectors.classes(model)), {})
    own = {column: parts[part] for column, part in stored_as.items() if part in parts}
    if "yi" not in own or not own.keys() & {"vi", "sei"}:
        return None

    def flags(part: str) -> Any:
        return np.array(vectors.names(parts.get(part))) == "True"

    count = len(vectors.values(own["yi"]))
    cells = _parts(parts.get("outdat.f", Node(NULL)), vectors)
    own |= {cell: node for cell, node in cells.items() if cell in ("ai", "bi", "ci", "di")}
    own = {column: node for column, node in own.items() if len(vectors.values(node)) == count}
    if flags("slab.null").any() or vectors.names(own.get("slab"))[:1] == ["Study 1"]:
        own.pop("slab", None)
    # Studies that trim-and-fill imputed are no data, nor are those that meta was told to exclude.
    unused = [each for each in map(flags, ("fill", "trimfill", "exclude")) if len(each) == count]
    rows = np.flatnonzero(~np.any([np.zeros(count, bool), *unused], axis=0))
    columns = [_Column(column, node, rows=rows) for column, node in own.items()]
    if "data" in parts and _is_frame(parts["data"]) and len(rows):
        size = vectors.rows(parts["data"].attributes[b"row.names"])
        chosen = np.flatnonzero(flags("subset")) if flags("subset").any() else np.arange(count)
        ids = vectors.values(parts["ids"]).to_numpy() - 1 if "ids" in parts else chosen
        if rows[-1] < len(ids) and ids[rows].max() < size and ("subset" in parts or size <= count):
            given = [*_columns(parts["data"], vectors), *_row_names(parts["data"])]
            given = [each for each in given if not _SUPERSEDED.fullmatch(plain_name(each.name))]
            columns += [replace(each, rows=ids[rows]) for each in given]
    measure = "".join(vectors.names(parts.get("measure") or parts.get("sm")))
    stated = f" ({measure})" if measure not in ("", "GEN") else ""
    notice = f"it is a fitted model, so the effects that it fitted{stated} were read"
    return _Frame(name, columns, len(rows), [notice])


def _columns(frame: Node, vectors: Vectors, prefix: str = "") -> Iterator[_Column]:
    """A matrix or a frame within a frame gives its columns the names that R prints."""
    names = vectors.item_names(frame) or [""] * frame.length
    for name, node in zip(names, frame.items, strict=True):
        shape = vectors.values(node.attributes[b"dim"]).to_pylist() if b"dim" in node.attributes else []
        if _is_frame(node):
            yield from _columns(node, vectors, f"{prefix}{name}.")
        elif len(shape) == 2 and 1 < shape[1] <= _WIDEST_MATRIX and shape[0] * shape[1] == node.length > 0:
            labels = node.attributes.get(b"dimnames")
            own = vectors.names(labels and labels.items[1]) or range(1, shape[1] + 1)
            for index, label in enumerate(own):
                yield _Column(f"{prefix}{name}.{label}", node, index, shape[1])
        else:
            yield _Column(prefix + name, node)


def _sheet(entry: Entry, frame: _Frame, vectors: Vectors) -> Sheet:
    def whole(column: _Column, vectors: Vectors) -> Any:
        values = vectors.values(column.node)
        rows = frame.rows if column.rows is None or values is None else len(values) // column.of
        if values is None or (len(values) != rows * column.of and column.node.attributes.keys() & _SHAPING):
            return pa.repeat(pa.scalar(SEVERAL), frame.rows)
        if len(values) != rows * column.of:
            raise ValueError(f"column {column.name!r} has {len(values):,} values for {rows:,} rows")
        values = values[column.index * rows : (column.index + 1) * rows]
        if column.rows is None:
            return values
        return [values[row] for row in column.rows] if isinstance(values, list) else values.take(column.rows)

    def blocks(positions: Sequence[int]) -> Iterator[Block]:
        if not positions:
            return
        check_length(frame.rows)
        with damage_reported(_KIND), unpacking(entry) as stream:
            # In the file's order, a compressed stream is unpacked only once more.
            again = replace(vectors, stream=stream)
            read = {i: whole(frame.columns[i], again) for i in sorted(set(positions))}
            labels = {i: again.value_labels(frame.columns[i].node) for i in read}
        for start in range(0, frame.rows, BLOCK_ROWS):
            end = min(start + BLOCK_ROWS, frame.rows)
            cells = {i: replace(_cells(read[i][start:end]), value_labels=labels[i]) for i in read}
            yield Block(np.arange(start, end) + 1, cells)

    return Sheet(frame.name, [column.name for column in frame.columns], blocks, vectors.notices)


def _cells(values: Any) -> Cells:
    return sheets.cells_of_values(values) if isinstance(values, list) else sheets.cells_of_arrow(values)
