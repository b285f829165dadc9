"""A user's table of the side on which each meta-analysis is missing studies."""

from pathlib import Path

from trimfill.errors import TrimfillError
from trimfill.readers.detect import only_sheet
from trimfill.readers.formats.entries import file_entry
from trimfill.readers.own.name.labels import unknown_answer
from trimfill.readers.own.names import columns_of, meanings


def read_sides(path: Path, encoding: str | None) -> dict[str, str]:
    """The side by `analysis_id`. A row with no side leaves the choice to the run's rule."""
    try:
        return _read(path, encoding)
    except (TrimfillError, OSError) as error:
        raise TrimfillError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _read(path: Path, encoding: str | None) -> dict[str, str]:
    sheet = only_sheet(file_entry(path, path.name), encoding)
    key, value = sheet.position("analysisid"), sheet.position("side")
    if key is None or value is None:
        raise TrimfillError(f"a table of sides needs analysis_id and side; {columns_of(sheet.header)}")
    sides: dict[str, str] = {}
    for block in sheet.blocks([key, value]):
        if problem := unknown_answer(block.cells[value].words, block.row, "side", repr(sheet.header[value])):
            raise TrimfillError(problem)
        given = meanings(block.cells[value].words, "side").tolist()
        for row, analysis, side in zip(block.row, block.cells[key].labels.to_pylist(), given, strict=True):
            if side and sides.setdefault(analysis, side) != side:
                raise TrimfillError(f"row {row}: analysis {analysis!r} is given both sides")
    return sides
