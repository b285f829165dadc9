"""The code and the library versions that a module's results depend on, found by following its imports."""

import re
from functools import cache
from pathlib import Path

from trimfill.fingerprints import PACKAGE, file_checksum, fingerprint
from trimfill.versions import versions

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def code_of(*modules: str) -> dict[str, str]:
    """The version of each library that the modules reach, and under `code` a key for our own files."""
    files: dict[Path, str] = {}
    libraries, waiting = {"python"}, [f"trimfill.{name}" for name in modules]
    while waiting:
        library, *inside = waiting.pop().split(".")
        libraries.add(library.replace("_", "-"))
        if library == "trimfill" and any(inside) and (path := Path(*inside)) not in files:
            files[path], imports = _module(PACKAGE / path.with_suffix(".py"))
            waiting += imports
    libraries -= {"dask", "snakemake"}  # they say when and where work is done, and change no result
    used = {name: version for name, version in versions().items() if name in libraries}
    return used | {"code": fingerprint(sorted(filter(None, files.values())))}


@cache
def _module(path: Path) -> tuple[str, list[str]]:
    """A key for it and the data beside it, and its imports: of `from a import b`, both a and a.b."""
    if not path.is_file():
        return "", []
    imports = []
    for origin, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8")):
        imports += [plain or origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    beside = sorted([*path.parent.glob("[!.]*.*"), *path.parent.glob("assets/**/*.*")])
    return fingerprint(
        [file_checksum(each) for each in beside if each == path or each.suffix != ".py"]
    ), imports
