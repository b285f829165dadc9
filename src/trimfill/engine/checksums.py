"""Checksums of users' files, remembered between runs so that an unchanged corpus is not read again."""

import contextlib
import json
import os
import time
from pathlib import Path

from trimfill.engine.files import write_text
from trimfill.fingerprints import file_checksum
from trimfill.layout import STATE

# Some file systems keep coarse times, so a file this new could change again without showing it.
SETTLED_SECONDS = 2


class Checksums:
    """A file is read again when its size or times change. No program can set the ctime back."""

    def __init__(self, out: Path) -> None:
        self._path = out / STATE / "checksums.json"
        self._stored: dict[str, str] = {}
        self._used: dict[str, str] = {}
        # On Windows the ctime is the time of creation, and does not show a change.
        with contextlib.suppress(OSError, ValueError, TypeError):
            self._stored = dict(json.loads(self._path.read_bytes())) if os.name != "nt" else {}

    def of(self, path: Path) -> str:
        """Empty for a file that cannot be opened; reading it will say why."""
        try:
            status = path.stat()
            state = f"{path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            checksum = self._used.get(state) or self._stored.get(state) or file_checksum(path)
        except OSError:
            return ""
        if time.time() - status.st_ctime > SETTLED_SECONDS:
            self._used[state] = checksum
        return checksum

    def save(self) -> None:
        if not self._used.keys() <= self._stored.keys():
            write_text(self._path, json.dumps(self._used))
            self._stored = dict(self._used)
