"""The two encodings in which R serializes numbers and strings: XDR, and the ASCII of `save(ascii = TRUE)`.

Either gives a vector as XDR bytes, in pieces, so that one of any size can be passed over in little memory.
"""

import codecs
import re
import struct
from collections.abc import Iterator
from typing import IO

import numpy as np

from trimfill import limits
from trimfill.readers.formats.entries import Allowance
from trimfill.readers.raw import OverLimit

CHARACTERS, LOGICAL, INTEGER, REAL, COMPLEX, STRINGS, RAW = 9, 10, 13, 14, 15, 16, 24
WIDTHS = {LOGICAL: 4, INTEGER: 4, REAL: 8, COMPLEX: 16, RAW: 1}
NA_INTEGER = -(2**31)
INTEGER_FORM, STRING_HEAD = struct.Struct(">i"), struct.Struct(">ii")
# A string is its flags, its length and its bytes. Those hold no zero, and the next flags start with one.
# So a pattern finds where strings end, many times faster than Python can follow their lengths.
STRING = rb"(?s:\x00..\x09....[^\x00]*+)"
_RUNS = {count: re.compile(STRING * count + rb"(?=\x00)") for count in (32, 6, 1)}


class XdrStream:
    def __init__(self, stream: IO[bytes], allowance: Allowance) -> None:
        self._stream, self._allowance = stream, allowance
        self._buffer, self._at, self._buffer_start = b"", 0, stream.tell()

    def tell(self) -> int | None:
        """The place from which the next bytes could be read again."""
        return self._buffer_start + self._at

    def integer(self) -> int:
        if self._at + 4 > len(self._buffer):
            self._fill(4)
        self._at += 4
        return int(INTEGER_FORM.unpack_from(self._buffer, self._at - 4)[0])

    def characters(self, size: int) -> bytes:
        if size > limits.FILE_BYTES:
            raise ValueError(f"a string of {size:,} bytes")
        if self._at + size > len(self._buffer):
            self._fill(size)
        self._at += size
        return self._buffer[self._at - size : self._at]

    def numbers(self, kind: int, count: int) -> Iterator[bytes]:
        size = count * WIDTHS[kind]
        for done in range(0, size, limits.MIB):
            yield self.characters(min(size - done, limits.MIB))

    def strings(self, count: int) -> Iterator[bytes]:
        while count:
            start = self._at
            for run, pattern in _RUNS.items():
                while count > run and (found := pattern.match(self._buffer, self._at)):
                    self._at, count = found.end(), count - run
            yield self._buffer[start : self._at]
            # The last string of the buffer, or of the vector, goes by its length.
            yield self._string()
            count -= 1

    def _string(self) -> bytes:
        flags, size = self.integer(), self.integer()
        if flags & 0xFF != CHARACTERS or size < -1:
            raise ValueError("a string was expected")
        return STRING_HEAD.pack(flags, size) + self.characters(max(size, 0))

    def _fill(self, size: int) -> None:
        more = self._stream.read(max(size, limits.MIB))
        self._allowance.pass_over(len(more))
        self._buffer_start += self._at
        self._buffer, self._at = self._buffer[self._at :] + more, 0
        if len(self._buffer) < size:
            raise EOFError("it ends too soon")


class AsciiStream(XdrStream):
    """A line holds one number, or the bytes of one string with C's escapes."""

    def tell(self) -> None:
        return None

    def integer(self) -> int:
        line = self._line()
        return NA_INTEGER if line == b"NA" else int(line)

    def characters(self, size: int) -> bytes:
        return codecs.escape_decode(self._line().replace(rb"\?", b"?"))[0]

    def numbers(self, kind: int, count: int) -> Iterator[bytes]:
        if kind == RAW:
            yield bytes(int(self._line(), 16) for _ in range(count))
        elif kind in (LOGICAL, INTEGER):
            yield np.array([self.integer() for _ in range(count)], ">i4").tobytes()
        else:
            yield np.array([self._real() for _ in range(count * WIDTHS[kind] // 8)], ">f8").tobytes()

    def strings(self, count: int) -> Iterator[bytes]:
        for _ in range(count):
            flags, size = self.integer(), self.integer()
            yield STRING_HEAD.pack(flags, size) + (self.characters(size) if size >= 0 else b"")

    def _real(self) -> float:
        line = self._line().decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def _line(self) -> bytes:
        line = self._stream.readline(limits.LINE_CHARACTERS)
        self._allowance.pass_over(len(line))
        if len(line) == limits.LINE_CHARACTERS:
            raise OverLimit(f"a line is over the limit of {limits.LINE_CHARACTERS:,} characters")
        if not line.endswith(b"\n"):
            raise EOFError("it ends too soon")
        return line.strip()
