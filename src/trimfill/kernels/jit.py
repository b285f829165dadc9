"""The one place that sets Numba's options, and that chooses between machine code and plain Python.

There is no fast-math, so a result does not depend on the vector width of the node that computed it.
Numba's runtime is off: kernels cannot allocate, and passing an array costs no reference count.
"""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.compiler import Compiler

from trimfill.fingerprints import code_fingerprint
from trimfill.kernels import plain

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PLAIN_SECONDS = 5.0


@contextmanager
def _configured(name: str, value: object) -> Iterator[None]:
    """A caller's own Numba code keeps its settings."""
    before = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, before)


class _Compiler(Compiler):  # type: ignore[misc]
    """Numba calls this only for a kernel that is not on disk."""

    note = "it is kept for next time"

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        logging.getLogger("trimfill").warning(
            "note: compiling the kernel %s, which may take 20 s; %s", function.__name__, self.note
        )
        # LLVM's level 2 compiles these kernels a third sooner than level 3, and they run as fast.
        with _configured("OPT", type(numba.config.OPT)(2)):
            return super().compile_extra(function)


class _CompilerWithoutCache(_Compiler):
    note = "to keep it for next time, set NUMBA_CACHE_DIR to a folder that can be written"


def _compiled(function: Callable[..., Any]) -> tuple[Any, bool]:
    """Numba's dispatcher, and whether its machine code is already on disk."""
    # Numba notices a change only in a kernel's own file, not in what it calls. So the folder's name
    # covers all of them, and the folders that Numba falls back on must never be used.
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("trimfill")
    folder = Path(root).absolute() / f"kernels-{code_fingerprint('kernels')}"
    # Numba raises the first when it can write nowhere, and the second comes of NUMBA_DISABLE_JIT.
    with suppress(RuntimeError, AttributeError), _configured("CACHE_DIR", str(folder)):
        dispatcher = numba.njit(cache=True, pipeline_class=_Compiler, **_OPTIONS)(function)
        if (cache := Path(dispatcher.stats.cache_path)).is_relative_to(folder):
            return dispatcher, any(cache.glob(f"*.{function.__name__}-*.nbc"))
    return numba.njit(pipeline_class=_CompilerWithoutCache, **_OPTIONS)(function), False


class Kernel:
    """Runs as plain Python until that has cost a good part of what compiling would, then as machine code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.compiled, is_on_disk = _compiled(function)
        self.plain_seconds = 0.0 if is_on_disk else _PLAIN_SECONDS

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
    """Compile a function that only kernels call. Called from Python, it runs as plain Python."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers: passing arrays costs more than a pass over ten studies."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))
