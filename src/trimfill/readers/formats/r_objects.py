"""The objects in an R file, laid out as "Serialization Formats" in the R Internals manual describes.

Functions, environments and the like are passed over, and no R code is run. A large vector is only located,
so that it costs no memory unless it is asked for.

The parser is our own because no library serves: rds2py fails on workspaces that hold functions, and rdata
takes 15 to 25 s for pairwise70.
"""

import re
from dataclasses import dataclass, field
from typing import IO

from trimfill import limits
from trimfill.readers.formats.entries import Allowance
from trimfill.readers.formats.r_streams import CHARACTERS, STRINGS, WIDTHS, AsciiStream, XdrStream
from trimfill.readers.raw import OverLimit

SIGNATURE = re.compile(rb"RD[XA][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n")
NULL, SYMBOL, PAIRS, LIST, COMPACT = 0, 1, 2, 19, 238
_ENVIRONMENT, _CALL, _EXPRESSIONS, _BYTE_CODE = 4, 6, 20, 21
_POINTER, _WEAK, _S4, _REFERENCE = 22, 23, 25, 255
_LINKED = (PAIRS, 3, 5, _CALL, 17)  # with closures, promises and dots
_PRIMITIVES = (7, 8)
_NAMED_ELSEWHERE = (247, 248, 249)  # persistent objects, packages and namespaces
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # NULL, the global environment and the like
_CALLS_WITH_ATTRIBUTES, _REPEATED_CALL, _CALL_TO_REPEAT = (239, 240), 243, 244
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_ALWAYS_KEPT = 128


@dataclass(slots=True)
class Node:
    """A vector has its XDR bytes in `content`, or else at `span` in the file. A list has `items`."""

    kind: int
    length: int = 0
    content: bytes = b""
    span: tuple[int, int] | None = None
    items: tuple["Node", ...] = ()
    tags: tuple[bytes, ...] = ()
    attributes: dict[bytes, "Node"] = field(default_factory=dict)


def parse(stream: IO[bytes], allowance: Allowance) -> tuple[Node, str]:
    """The file's object, PAIRS for a workspace, and the encoding of the R that wrote it, if known."""
    line = stream.readline(8)
    if line.startswith(b"RD"):
        line = stream.readline(8)
    source = (AsciiStream if line.startswith(b"A") else XdrStream)(stream, allowance)
    version, _, _ = source.integer(), source.integer(), source.integer()
    encoding = source.characters(source.integer()).decode() if version == 3 else ""
    try:
        root = _Parser(source, allowance).item()
    except RecursionError:
        raise OverLimit("its R objects are nested deeper than can be read") from None
    stream.read(1)  # only at its end does a compressed stream verify its checksum
    return root, encoding


class _Parser:
    def __init__(self, source: XdrStream, allowance: Allowance) -> None:
        self._source, self._allowance = source, allowance
        self._referable: list[Node] = []
        self._kept: list[Node] = []
        self._objects = self._kept_bytes = 0

    def item(self, flags: int | None = None) -> Node:
        flags = self._source.integer() if flags is None else flags
        kind = flags & 0xFF
        self._objects += 1
        if self._objects > limits.R_OBJECTS:
            raise OverLimit(f"it holds more than the limit of {limits.R_OBJECTS:,} R objects")
        if kind in _CONSTANTS:
            return Node(NULL)
        if kind == _REFERENCE:
            return self._referable[(flags >> 8 or self._source.integer()) - 1]
        if kind in _LINKED:
            return self._linked(flags)
        if kind == COMPACT:
            return self._compact()
        if kind in (SYMBOL, _ENVIRONMENT, *_NAMED_ELSEWHERE):
            return self._named(kind)
        node = self._body(kind)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = self._attributes()
        return node

    def _body(self, kind: int) -> Node:
        if kind in WIDTHS or kind == STRINGS:
            return self._vector(kind, self._length())
        if kind in (LIST, _EXPRESSIONS):
            items = self._items(self._length())
            return Node(kind, len(items), items=items)
        if kind == CHARACTERS or kind in _PRIMITIVES:
            size = self._source.integer()
            content = self._source.characters(size) if size >= 0 else b""
            self._allowance.spend(len(content))
            return Node(kind, content=content)
        if kind == _BYTE_CODE:
            self._source.integer()
            self._byte_code()
        elif kind in (_POINTER, _WEAK):
            self._referable.append(Node(kind))
            self._items(2 if kind == _POINTER else 0)
        elif kind != _S4:
            raise ValueError(f"an object of the unknown type {kind}")
        return Node(kind)

    def _items(self, count: int) -> tuple[Node, ...]:
        return tuple([self.item() for _ in range(count)])

    def _length(self) -> int:
        length = self._source.integer()
        if length == -1:
            length = self._source.integer() << 32 | self._source.integer() & 0xFFFFFFFF
        if length < 0:
            raise ValueError("a negative length")
        return length

    def _vector(self, kind: int, length: int) -> Node:
        start, kept, size = self._source.tell(), [], 0
        for piece in self._source.strings(length) if kind == STRINGS else self._source.numbers(kind, length):
            size += len(piece)
            if start is None or size <= limits.MIB:
                kept.append(piece)
        if start is not None and size > limits.MIB:
            return Node(kind, length, span=(start, size))
        node = Node(kind, length, b"".join(kept))
        if start is None or size <= _ALWAYS_KEPT:
            self._allowance.spend(size)
            return node
        node.span, self._kept_bytes = (start, size), self._kept_bytes + size
        self._kept.append(node)
        if self._kept_bytes > limits.R_KEPT_BYTES:  # they can be read again if they are wanted
            for each in self._kept:
                each.content = b""
            self._kept, self._kept_bytes = [], 0
        return node

    def _attributes(self) -> dict[bytes, Node]:
        pairs = self.item()
        return dict(zip(pairs.tags, pairs.items, strict=False))

    def _linked(self, flags: int) -> Node:
        kind, tags, items = flags & 0xFF, [], []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tags.append(self.item().content if flags & _HAS_TAG else b"")
            items.append(self.item())
            flags = self._source.integer()
        self.item(flags)
        return Node(kind, len(items), items=tuple(items), tags=tuple(tags))

    def _compact(self) -> Node:
        """ALTREP: a vector stored as its class and a state, such as 1:n as its length, start and step."""
        name, state = self.item().items[0].content, self.item()
        if name.startswith(b"wrap_"):
            node = state.items[0]
        else:
            node = Node(COMPACT, content=name, items=(state.items[0] if state.kind == PAIRS else state,))
        node.attributes = self._attributes()
        return node

    def _named(self, kind: int) -> Node:
        """An object that later ones may refer to by its number."""
        node = Node(kind)
        if kind == _ENVIRONMENT:
            self._referable.append(node)
            self._source.integer()
            self._items(4)
            return node
        if kind == SYMBOL:
            node.content = self.item().content
        else:
            self._source.integer()
            self._items(self._source.integer())
        self._referable.append(node)
        return node

    def _byte_code(self) -> None:
        self.item()
        for _ in range(self._source.integer()):
            if (kind := self._source.integer()) == _BYTE_CODE:
                self._byte_code()
            else:
                self._call_in_byte_code(kind)

    def _call_in_byte_code(self, kind: int) -> None:
        while kind in (PAIRS, _CALL, _CALL_TO_REPEAT, *_CALLS_WITH_ATTRIBUTES):
            if kind == _CALL_TO_REPEAT:
                _, kind = self._source.integer(), self._source.integer()
            self._items(2 if kind in _CALLS_WITH_ATTRIBUTES else 1)
            self._call_in_byte_code(self._source.integer())
            kind = self._source.integer()
        if kind == _REPEATED_CALL:
            self._source.integer()
        else:
            self.item()
