"""Write files and folders so that they appear whole or not at all, and never remove anyone else's."""

import contextlib
import json
import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from trimfill.errors import TrimfillError
from trimfill.layout import MANIFEST, STATE

UNFINISHED = ".unfinished"


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to. It takes the name `path` once it is complete and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
    try:
        yield unfinished
        with unfinished.open("rb") as stream:
            os.fsync(stream.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as unfinished:
        unfinished.write_text(text, encoding="utf-8")


def publish(out: Path, name: str, staged: Path) -> list[str]:
    """Put a staged file or folder in place as `out/name`, and return the paths of its files under `out`."""
    target, ledger = out / name, out / STATE / "written" / f"{name}.json"
    retired = out / STATE / "retired" / name
    ours = _written_before(out, ledger)
    _clear_retired(retired, target, ours)
    if staged.is_dir():
        for unfinished in staged.glob(f".*{UNFINISHED}"):
            unfinished.unlink()
        names = sorted(f"{name}/{path.name}" for path in staged.iterdir())
        if target.is_symlink() or target.is_file():
            raise _in_the_way(target)
    else:
        names = [name]
    for each in names:
        if os.path.lexists(out / each) and (each not in ours or (out / each).is_dir()):
            raise _in_the_way(out / each)

    write_text(ledger, json.dumps(sorted({*ours, *names})))
    if target.is_dir():
        retired.parent.mkdir(exist_ok=True)
        target.rename(retired)
    staged.replace(target)
    _clear_retired(retired, target, ours)
    write_text(ledger, json.dumps(names))
    return names


def _written_before(out: Path, ledger: Path) -> Sequence[str]:
    """The ledger's list. If the state folder was deleted, the manifest still says what a run wrote."""
    with contextlib.suppress(OSError, ValueError):
        return list(json.loads(ledger.read_text()))
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        manifest = json.loads((out / MANIFEST).read_text())
        return [*manifest["outputs"], MANIFEST] if "trimfill" in manifest["versions"] else []
    return []


def _clear_retired(retired: Path, target: Path, ours: Sequence[str]) -> None:
    """Delete our files from a folder that was replaced, and move any others back."""
    if not retired.is_dir():
        return
    known = set(ours)
    for path in list(retired.iterdir()):
        if f"{target.name}/{path.name}" in known and not path.is_dir():
            path.unlink()
        elif os.path.lexists(target / path.name):
            raise TrimfillError(
                f"{path} belongs in {target}, which has another file of that name; move one of them"
            )
        else:
            target.mkdir(exist_ok=True)
            path.rename(target / path.name)
    retired.rmdir()


def _in_the_way(path: Path) -> TrimfillError:
    return TrimfillError(
        f"{path} is in the way, and trimfill did not write it; move it, or choose another --out"
    )
