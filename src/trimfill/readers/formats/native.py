"""Libraries in Rust and C, each run in a process of its own, since a damaged file can crash or hang them.

That process runs this file as a script, which must therefore import nothing heavy at its top.
"""

import contextlib
import io
import os
import pickle
import subprocess
import sys
from typing import Any

_MOST_BYTES = 2 * 2**30
_SECONDS, _SECONDS_A_BYTE = 30, 1e-5


def parsed(parser: str, content: bytes, *arguments: object) -> Any:
    """What one of the parsers below gives. Whatever goes wrong with it is a ValueError."""
    seconds = _SECONDS + _SECONDS_A_BYTE * len(content)
    request = pickle.dumps((parser, content, *arguments))
    try:
        done = subprocess.run(
            [sys.executable, "-P", __file__], input=request, capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"it was still not read after {seconds:.0f} s") from None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if b"MemoryError" in done.stderr or b"memory allocation" in done.stderr:
            raise ValueError(f"or too large: it asks for over {_MOST_BYTES // 2**30} GiB of memory")
        raise ValueError(last_words.split(": ", 1)[-1] or "it crashed the library that reads it")
    return pickle.loads(done.stdout)


def _spreadsheet(content: bytes) -> list[tuple[str, bool, list[list[Any]]]]:
    """Each sheet's name, whether it is hidden, and its rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, pages = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for page in book.sheets_metadata:
        if page.typ == SheetTypeEnum.WorkSheet:
            hidden = page.visible != SheetVisibleEnum.Visible
            rows = [] if hidden else book.get_sheet_by_name(page.name).to_python(skip_empty_area=False)
            pages.append((page.name, hidden, rows))
    return pages


def _spss(content: bytes, encoding: str | None) -> tuple[Any, Any, Any]:
    """The columns by name, their value labels, and their formats."""
    import pyreadstat

    columns, about = pyreadstat.read_sav(
        io.BytesIO(content), encoding=encoding, disable_datetime_conversion=True, output_format="dict"
    )
    return columns, about.variable_value_labels, about.original_variable_types


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # a buffer for each of many cores would pass the limit
    name, *given = pickle.load(sys.stdin.buffer)
    parsers: dict[str, Any] = {"spreadsheet": _spreadsheet, "spss": _spss}
    pickle.dump(parsers[name](*given), sys.stdout.buffer)
