"""The one place that sets Numba's options.

There is no fast-math, so a result does not depend on the vector width of the node that computed it.
Numba's runtime is off: kernels cannot allocate, and passing an array costs no reference count.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.compiler import Compiler

from trimfill.fingerprints import code_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    # Numba notices a change only in a kernel's own file, not in what it calls. So the folder's name
    # covers all of them.
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("trimfill")
    return str(Path(root) / f"kernels-{code_fingerprint('kernels')}")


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
    """LLVM's level 2 compiles these kernels a third sooner than level 3, and they run as fast."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with _configured("OPT", type(numba.config.OPT)(2)):
            return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    with _configured("CACHE_DIR", _cache_folder()):
        return cast(Function, numba.njit(cache=True, pipeline_class=_Compiler, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Called from Python, it runs as plain Python."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers: passing arrays costs more than a pass over ten studies."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))
