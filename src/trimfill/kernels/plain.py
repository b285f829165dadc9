"""Run a kernel's own source as plain Python, for jobs that are over before a compiler would be."""

import multiprocessing
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

# Arrays larger than this belong to a job that is not worth trying.
_MOST_VALUES = 200_000


class GaveUp(Exception):
    """The job needs machine code. Its arrays are as they were before."""


def is_plain() -> bool:
    """In machine code this is False. It lets a kernel take the quicker of two ways to the same result."""
    return True


def run(function: Callable[..., Any], arguments: Sequence[Any], seconds: float) -> Any:
    arrays = list(_arrays(arguments))
    if _in_a_worker() or sum(array.size for array in arrays) > _MOST_VALUES:
        raise GaveUp
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    views: list[memoryview] = []
    viewed = [_viewed(argument, views) for argument in arguments]
    # Once its views are released, the kernel raises ValueError at the next number that it touches.
    deadline = threading.Timer(seconds, _release, [views])
    deadline.start()
    try:
        with np.errstate(all="ignore"):
            return function(*viewed)
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        # Time is up, or Python has raised where machine code gives an infinity or a NaN.
        for array, copy in before:
            array[...] = copy
        raise GaveUp from None
    finally:
        deadline.cancel()


def _release(views: list[memoryview]) -> None:
    for view in views:
        view.release()


def _in_a_worker() -> bool:
    """Work that is worth spreading is worth compiling, and plain Python would hold the GIL."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    return not in_main_thread or multiprocessing.parent_process() is not None


def _arrays(arguments: Sequence[Any]) -> Iterator[np.ndarray[Any, Any]]:
    for argument in arguments:
        if isinstance(argument, tuple):
            yield from _arrays(argument)
        elif isinstance(argument, np.ndarray):
            yield argument


def _viewed(argument: Any, views: list[memoryview]) -> Any:
    """A memoryview yields Python's numbers, which are several times quicker one by one than NumPy's."""
    if isinstance(argument, tuple):
        return getattr(argument, "_make", tuple)([_viewed(part, views) for part in argument])
    if isinstance(argument, np.ndarray) and argument.ndim == 1 and argument.dtype.kind in "fi":
        views.append(argument.data)
        return views[-1]
    return argument.item() if isinstance(argument, np.generic) else argument
