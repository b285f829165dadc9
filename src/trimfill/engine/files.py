"""Write files and folders so that they appear whole or not at all, and never remove anyone else's."""

import contextlib
import os
import uuid
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from trimfill.errors import TrimfillError

UNFINISHED = ".unfinished"


@contextlib.contextmanager
def whole_file(path: Path, scratch: bool = False) -> Iterator[Path]:
    """A path to write to. It takes the name `path` once it is complete and, unless it is scratch, on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
    try:
        yield unfinished
        if not scratch:
            with unfinished.open("r+b") as stream:  # Windows syncs only a file open for writing
                os.fsync(stream.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as unfinished:
        unfinished.write_text(text, encoding="utf-8", newline="")


def replace_folder(target: Path, staged: Path, retired: Path, ours: Collection[str]) -> None:
    """Replace the folder `target` by `staged`. Files in `target` that are not `ours` are kept."""
    _clear_retired(retired, target, ours)
    if target.is_dir():
        retired.parent.mkdir(exist_ok=True)
        target.rename(retired)
    staged.replace(target)
    _clear_retired(retired, target, ours)


def _clear_retired(retired: Path, target: Path, ours: Collection[str]) -> None:
    """Delete our files from a folder that was replaced, and move any others back."""
    if not retired.is_dir():
        return
    for path in list(retired.iterdir()):
        is_from_macos = path.name.startswith(("._", ".DS_Store"))
        if (is_from_macos or f"{target.name}/{path.name}" in ours) and not path.is_dir():
            path.unlink(missing_ok=True)
        elif os.path.lexists(target / path.name):
            raise TrimfillError(
                f"{path} belongs in {target}, which has another file of that name; move one of them"
            )
        else:
            target.mkdir(exist_ok=True)
            path.rename(target / path.name)
    retired.rmdir()


def refuse_others(out: Path, names: Iterable[str], ours: Collection[str]) -> None:
    """Stop if writing one of these would replace something that trimfill did not write."""
    for name in names:
        path, folder = out / name, (out / name).parent
        is_taken = os.path.lexists(path) and (name not in ours or path.is_dir())
        if is_taken or (folder != out and (folder.is_symlink() or folder.is_file())):
            raise TrimfillError(
                f"{path if is_taken else folder} is in the way, and trimfill did not write it; "
                "move it, or choose another --out"
            )
