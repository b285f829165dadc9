"""The code and the library versions that a module's results depend on, found by following its imports."""

import re
from functools import cache
from pathlib import Path

from trimfill.fingerprints import PACKAGE, file_checksum, fingerprint
from trimfill.versions import versions

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_ALWAYS = ("trimfill", "python", "numpy")
# These say when and where work is done, and change no result.
_SCHEDULERS = ("dask", "snakemake")


def code_of(*modules: str) -> dict[str, str]:
    """The version of each library that the modules reach, and under `code` a key for our own files."""
    files: set[Path] = set()
    libraries, waiting = set(_ALWAYS), [f"trimfill.{name}" for name in modules]
    while waiting:
        library, *inside = waiting.pop().split(".")
        libraries.add(library)
        path = PACKAGE.joinpath(*inside).with_suffix(".py")
        if library == "trimfill" and inside and path not in files and _imports(path):
            files.add(path)
            waiting += _imports(path)
    files |= {data for folder in {path.parent for path in files} for data in _data_in(folder)}
    used = {
        name: version
        for name, version in versions().items()
        if name.replace("-", "_") in libraries and name not in _SCHEDULERS
    }
    return used | {"code": fingerprint([_checksum(path) for path in sorted(files)])}


@cache
def _imports(path: Path) -> tuple[str, ...]:
    """Empty for a name that is no module. `from a import b` gives both a and a.b, as b may be a module."""
    if not path.is_file():
        return ()
    found = ["trimfill"]
    for origin, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8")):
        found += [plain or origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return tuple(found)


@cache
def _data_in(folder: Path) -> tuple[Path, ...]:
    """The templates and tables that ship beside a package's modules."""
    beside = [*folder.iterdir(), *(folder / "assets").rglob("*")]
    return tuple(path for path in beside if path.is_file() and path.suffix != ".py")


_checksum = cache(file_checksum)


@cache
def package_key() -> str:
    """Equal for installations whose stages would give the same results."""
    return fingerprint(code_of(*(f"stages.{path.stem}" for path in PACKAGE.glob("stages/*.py"))))
