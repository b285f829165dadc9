"""Checksums of files, values and the package's own code."""

import hashlib
import json
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent


def file_checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(*values: object) -> str:
    """A short key that changes when any of the values does."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:20]


@cache
def code_fingerprint(*folders: str) -> str:
    """A key for the package's top-level modules and everything in the named subpackages."""
    files = [*PACKAGE.glob("*.py"), *(path for folder in folders for path in (PACKAGE / folder).rglob("*.*"))]
    return fingerprint([file_checksum(path) for path in sorted(files) if "__pycache__" not in path.parts])
