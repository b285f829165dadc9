"""Where a user's own method is, as `path/to/file.py:function`, and loading it from there."""

import sys
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeGuard

from trimfill.errors import TrimfillError, one_line
from trimfill.fingerprints import fingerprint


def names_a_file(given: object) -> TypeGuard[str]:
    return isinstance(given, str) and ":" in given


def file_and_name(text: str) -> tuple[str, str]:
    file, _, name = text.rpartition(":")
    if not file or not name.isidentifier():
        raise TrimfillError(f"a method of your own is given as path/to/file.py:function, not {text!r}")
    return file, name


def load(text: str) -> Callable[..., Any]:
    """Run the file, once for each content that it has, and give the function."""
    file, name = file_and_name(text)
    try:
        source = Path(file).expanduser().read_bytes()
    except OSError as error:
        raise TrimfillError(f"{file}: cannot load the method {name}: {error.strerror}") from None
    try:
        function = getattr(_module(file, source), name, None)
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        place = f"{file}, line {frames[-1].lineno}" if frames else file
        raise TrimfillError(f"{place}: cannot load the method {name}: {one_line(error)}") from None
    if not callable(function):
        raise TrimfillError(f"{file}: there is no function {name!r} in it")
    return function  # type: ignore[no-any-return]


@cache
def _module(file: str, source: bytes) -> ModuleType:
    # An import could take stale bytecode for a file that was edited within the second.
    module = ModuleType(f"trimfill_method_{fingerprint(file, source)}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses and pickle look there
    exec(compile(source, file, "exec"), vars(module))
    return module
