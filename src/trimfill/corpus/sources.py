"""Find the input files, and name each in a way that does not depend on where the inputs are kept."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from trimfill.errors import TrimfillError
from trimfill.layout import STATE
from trimfill.readers.formats.entries import is_litter
from trimfill.text import printable


@dataclass(frozen=True)
class Source:
    name: str
    path: Path


def find_sources(inputs: Iterable[str | os.PathLike[str]]) -> list[Source]:
    """Every file in or under the inputs, once, in order of name. A run's own output folder is passed over."""
    roots = sorted({Path(os.path.abspath(Path(given).expanduser())) for given in inputs})  # noqa: PTH100
    for root in roots:
        if not root.exists():
            raise TrimfillError(f"{root}: no such file or folder")
        if not (root.is_file() or root.is_dir()):
            raise TrimfillError(f"{root}: not a regular file or a folder")
        if (root / STATE).is_dir():
            raise TrimfillError(
                f"{root}: this folder holds the results of a run; its studies are in {root / 'studies'}"
            )
    if not roots:
        return []
    if len({root.anchor.lower() for root in roots}) > 1:
        raise TrimfillError("the inputs are on different drives; put them on one")
    base = Path(os.path.commonpath([root if root.is_dir() else root.parent for root in roots]))
    visited: set[Path] = set()
    paths = {path for root in roots for path in (_walk(root, visited) if root.is_dir() else [root])}
    sources = (Source(printable(path.relative_to(base).as_posix()), path) for path in paths)
    return sorted(sources, key=lambda source: (source.name, source.path))


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if folder.resolve() in visited:  # a link may lead back up
        return
    visited.add(folder.resolve())
    try:
        children = sorted(os.scandir(folder), key=lambda child: child.name)
    except OSError as error:
        raise TrimfillError(f"{folder}: {error.strerror}") from None
    for child in children:
        path = folder / child.name
        if is_litter(child.name):
            continue
        if child.is_dir():
            if not (path / STATE).is_dir():
                yield from _walk(path, visited)
        elif child.is_file() or not path.exists():  # a broken link is reported as unreadable
            yield path


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int, int]]:
    """What changes whenever one of these files does, without reading any."""
    found = []
    for path in paths:
        status = path.stat() if path.exists() else path.lstat()
        found.append((str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return found
