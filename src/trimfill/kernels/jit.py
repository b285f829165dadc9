"""Mark kernels and their helpers, and choose between machine code and plain Python."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import platformdirs

from trimfill.fingerprints import file_checksum, fingerprint
from trimfill.kernels import plain

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN_SECONDS = 5.0
# A kernel calls nothing outside this folder.
_SOURCES_KEY = fingerprint([file_checksum(path) for path in sorted(Path(__file__).parent.glob("*.py"))])


class Kernel:
    """Runs as plain Python until that has cost a good part of what compiling would, then as machine code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        # Numba notices a change only in a kernel's own file, not in what it calls. So the folder's name
        # covers all of them, and the folders that Numba falls back on must never be used.
        root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("trimfill")
        self.folder = Path(root).absolute() / f"kernels-{_SOURCES_KEY}"
        self.plain_seconds = _PLAIN_SECONDS
        with suppress(OSError):  # a folder that cannot be searched holds no machine code
            if any(self.folder.glob(f"{sys.implementation.cache_tag}/*.{function.__name__}-*.nbc")):
                self.plain_seconds = 0.0

    @cached_property
    def compiled(self) -> Any:
        # Importing Numba takes a good share of a small job's time.
        from trimfill.kernels.compiler import dispatcher

        return dispatcher(self.function, self.folder)

    def __call__(self, *arguments: Any) -> Any:
        if self.plain_seconds > 0:
            started = time.monotonic()
            try:
                return plain.run(self.function, arguments, self.plain_seconds)
            except plain.GaveUp:
                self.plain_seconds = 0.0
            finally:
                self.plain_seconds -= time.monotonic() - started
        return self.compiled(*arguments)


def kernel(function: Function) -> Function:
    """Mark a function that Python calls. Of a 1-D array it may use only the length, items and slices."""
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Mark a function that kernels call, by its bare name. Called from Python, it runs as plain Python."""
    vars(function)["is_inlined"] = False
    return function


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers: passing arrays costs more than a pass over ten studies."""
    vars(function)["is_inlined"] = True
    return function
