"""Files on disk and members of archives, behind one interface. Nothing is ever unpacked to disk."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from trimfill import limits
from trimfill.layout import INDEX
from trimfill.readers.raw import OverLimit, damage_reported

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_KEPT_AT_ONCE = 16 * limits.MIB
_LITTER = re.compile(
    r"\..*|~\$.*|.*~|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|Icon\r|.*:Zone\.Identifier", re.I
)
_DATA_ROWS = re.compile(r"data[-_ ]rows(?=[^/]*$)", re.IGNORECASE)
SETTINGS, PARAMETERS = "overall-estimates-and-settings", "parameters"
STUDY_INFORMATION = "study-information"
COMPANIONS = (SETTINGS, PARAMETERS, STUDY_INFORMATION)


@dataclass(frozen=True)
class Entry:
    """`name` is the path as the user sees it; `place` is the part of it inside archives."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    # The file of a Cochrane package that has this kind in its name, where this one has "data-rows".
    companion: Callable[[str], "Entry | None"]
    place: str = ""

    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(4096)

    def content(self) -> bytes:
        self.check_size(limits.FILE_BYTES)
        with self.open() as stream:
            return stream.read()

    def check_size(self, limit: int) -> None:
        if self.size > limit:
            raise OverLimit(f"it holds {self.size:,} bytes, over the limit of {limit // limits.MIB:,} MiB")


@dataclass
class Allowance:
    """What one file may still unpack, all its nested archives taken together."""

    size: int = limits.UNPACKED_BYTES
    members: int = limits.ARCHIVE_MEMBERS
    passed_over: int = limits.R_BYTES

    def pass_over(self, size: int) -> None:
        """For bytes that cost time but no memory."""
        self.passed_over -= size
        if self.passed_over < 0:
            raise OverLimit(f"it unpacks to more than the limit of {limits.R_BYTES // limits.MIB:,} MiB")

    def spend(self, size: int, members: int = 0) -> None:
        self.size, self.members = self.size - size, self.members - members
        if self.size < 0:
            raise OverLimit(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MIB} MiB")
        if self.members < 0:
            raise OverLimit(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")


def is_litter(name: str) -> bool:
    """Hidden files, lock files, what operating systems leave in folders, and the index of a dataset."""
    return name == INDEX or (_LITTER.fullmatch(name) is not None and name not in (".", ".."))


def companion_name(name: str, kind: str) -> str | None:
    found = _DATA_ROWS.search(name)
    if not found:
        return None
    start = name[: found.start()]
    if kind == STUDY_INFORMATION:
        start = re.sub(r"-analysis-data/(?=[^/]*$)", "-study-data/", start)
    return f"{start}{kind}.csv"


def companion_path(path: Path, kind: str) -> Path | None:
    name = companion_name(path.as_posix(), kind)
    return Path(name) if name and Path(name).is_file() else None


def file_entry(path: Path, name: str) -> Entry:
    def companion(kind: str) -> Entry | None:
        found = companion_path(path, kind)
        return file_entry(found, found.name) if found else None

    return Entry(name, path.stat().st_size, lambda: path.open("rb"), companion)


def open_archive(entry: Entry, allowance: Allowance) -> zipfile.ZipFile:
    with damage_reported("zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(entry.content()))
    allowance.spend(sum(member.file_size for member in archive.infolist()), len(archive.infolist()))
    return archive


def members(entry: Entry, archive: zipfile.ZipFile) -> list[Entry]:
    by_name: dict[str, Entry] = {}

    def unpack(member: zipfile.ZipInfo) -> IO[bytes]:
        # Reading no more than the declared size keeps a member that lies about it within the allowance.
        with damage_reported("zip archive"), archive.open(member) as stream:
            return io.BytesIO(stream.read(member.file_size + 1))

    def companion(name: str, kind: str) -> Entry | None:
        return by_name.get(companion_name(name, kind) or "")

    found = []
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        name = member.filename.replace("\\", "/")
        if name and not name.endswith("/") and not any(map(is_litter, PurePosixPath(name).parts)):
            place = f"{entry.place}/{name}" if entry.place else name
            opener, beside = partial(unpack, member), partial(companion, name)
            by_name[name] = Entry(f"{entry.name}/{name}", member.file_size, opener, beside, place)
            found.append(by_name[name])
    return found


def _opener(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for signature, opener in _COMPRESSIONS.items() if re.match(signature, head)), None)


@contextmanager
def unpacking(entry: Entry) -> Iterator[IO[bytes]]:
    """A stream of the file's bytes, or of its content if it is compressed."""
    with entry.open() as packed:
        opener = _opener(packed.read(8))
        packed.seek(0)
        with opener(packed) if opener else packed as stream:
            yield stream


def decompressed(entry: Entry, head: bytes, allowance: Allowance) -> Entry | None:
    """The content of a gzip, bzip2 or xz file; None for any other."""
    if not _opener(head):
        return None
    with damage_reported("compressed file"), unpacking(entry) as stream:
        content = stream.read(_KEPT_AT_ONCE)
        allowance.spend(len(content))
        if len(content) == _KEPT_AT_ONCE:
            # Measure the rest before keeping it, so that a file past the limit costs no memory.
            while piece := stream.read(limits.MIB):
                allowance.spend(len(piece))
            stream.seek(0)
            content = stream.read()
    return replace(entry, size=len(content), open=partial(io.BytesIO, content))
