"""The one place that sets Numba's options. Only this module and `compiler_lanes.py` import Numba.

There is no fast-math, so a result does not depend on the vector width of the node that computed it.
Numba's runtime is off: kernels cannot allocate, and passing an array costs no reference count.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm  # type: ignore[import-untyped]
from numba.core.caching import UserProvidedCacheLocator
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock

from trimfill.kernels.compiler_lanes import declare_lanes
from trimfill.kernels.plain import is_plain

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

numba.extending.overload(is_plain, jit_options={"forceinline": True, **_OPTIONS})(lambda: lambda: False)
declare_lanes()


@contextmanager
def _configured(name: str, value: object, owner: object = numba.config) -> Iterator[None]:
    """A caller's own Numba code keeps its settings."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _for_short_loops(*levels: int) -> Any:
    """A loop over ten studies is slower when it is unrolled, and takes longer to compile."""
    tuning = llvm.PipelineTuningOptions(*levels)
    tuning.loop_unrolling = tuning.loop_interleaving = False
    return tuning


class _Compiler(Compiler):  # type: ignore[misc]
    """Numba calls this only for a kernel that is not on disk."""

    note = "it is kept for next time"

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        logging.getLogger("trimfill").warning(
            "note: compiling the kernel %s, which may take 20 s; %s", function.__name__, self.note
        )
        # LLVM's level 2 compiles these kernels a third sooner than level 3, and they run as fast.
        with (
            _configured("OPT", type(numba.config.OPT)(2)),
            _configured("create_pipeline_tuning_options", _for_short_loops, llvm),
        ):
            return super().compile_extra(function)


class _CompilerWithoutCache(_Compiler):
    note = "to keep it for next time, set NUMBA_CACHE_DIR to a folder that can be written"


class _SharedFolder(UserProvidedCacheLocator):  # type: ignore[misc]
    """Our folder is named by the kernels' content, so every installation of them can share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return sys.implementation.cache_tag


def _declare_helpers_of(function: Callable[..., Any]) -> None:
    for name in function.__code__.co_names:
        if hasattr(called := function.__globals__.get(name), "is_inlined"):
            _declare(called)


@cache
def _declare(helper: Any) -> None:
    numba.extending.register_jitable(forceinline=helper.is_inlined, **_OPTIONS)(helper)
    _declare_helpers_of(helper)


@global_compiler_lock  # type: ignore[untyped-decorator]
@cache
def dispatcher(function: Callable[..., Any], folder: Path) -> Any:
    """Numba's dispatcher, one for all threads. It keeps its machine code in `folder`, or nowhere."""
    _declare_helpers_of(function)
    # Numba raises the first when it can write nowhere, and the second comes of NUMBA_DISABLE_JIT.
    with (
        suppress(RuntimeError, AttributeError),
        _configured("CACHE_DIR", str(folder)),
        _configured("CACHE_LOCATOR_CLASSES", f"{__name__}._SharedFolder"),
    ):
        return numba.njit(cache=True, pipeline_class=_Compiler, **_OPTIONS)(function)
    return numba.njit(pipeline_class=_CompilerWithoutCache, **_OPTIONS)(function)
