"""A table whose cells have two forms: numbers for CSV and Excel, and text for people."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

Value = str | int | float | None


@dataclass(frozen=True)
class Cell:
    """`values` are keyed by what each adds to its column's name."""

    shown: str
    values: Mapping[str, Value]

    @property
    def value(self) -> Value:
        """That of the column itself."""
        return self.values.get("")


@dataclass(frozen=True)
class Table:
    """`columns` leads from the names in CSV to the headings that people see."""

    name: str
    title: str
    columns: Mapping[str, str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    simulated: bool = False

    @property
    def with_headings(self) -> list[list[str]]:
        """The text of the headings, and then that of each row."""
        return [list(self.columns.values()), *([cell.shown for cell in row] for row in self.rows)]

    @property
    def text_columns(self) -> list[int]:
        """The columns of words, which are set left."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [i for i, cells in columns if any(isinstance(cell.value, str) for cell in cells)]

    def records(self) -> tuple[list[str], list[list[Value]]]:
        """The header and the rows of the table as numbers."""
        suffixes = [
            list(dict.fromkeys(suffix for row in self.rows for suffix in row[i].values)) or [""]
            for i in range(len(self.columns))
        ]
        header = [name + suffix for name, own in zip(self.columns, suffixes, strict=True) for suffix in own]
        rows = [
            [cell.values.get(suffix) for cell, own in zip(row, suffixes, strict=True) for suffix in own]
            for row in self.rows
        ]
        if self.simulated:
            return [*header, "data"], [[*row, "simulated"] for row in rows]
        return header, rows

    def marked(self, mark: str) -> "Table":
        return replace(self, title=mark + self.title, simulated=bool(mark))


def table(
    name: str, title: str, columns: Mapping[str, str], rows: Iterable[Sequence[Any]], note: str = ""
) -> Table:
    """Cells may be given as text, whole numbers or None."""
    return Table(name, title, columns, [[_as_cell(value) for value in row] for row in rows], note)


def _as_cell(value: Any) -> Cell:
    if isinstance(value, Cell):
        return value
    if value is None:
        return Cell("", {})
    return Cell(value, {"": value}) if isinstance(value, str) else Cell(f"{int(value):,}", {"": int(value)})


def number(value: float | None, decimals: int, unit: str = "") -> Cell:
    if value is None or not math.isfinite(value):
        return Cell("", {})
    return Cell(f"{round(value, decimals) + 0.0:.{decimals}f}{unit}", {"": round(float(value), 6) + 0.0})


def percent(part: float, whole: float, decimals: int = 1) -> Cell:
    return number(100 * part / whole if whole else None, decimals, "%")


def share(part: int, whole: int, decimals: int = 1) -> Cell:
    """A count with its percentage."""
    if not whole:
        return Cell("", {})
    of_whole = percent(part, whole, decimals)
    return Cell(f"{part:,} ({of_whole.shown})", {"": part, "_percent": of_whole.value})


def with_error(value: float, error: float, decimals: int) -> Cell:
    """A simulated figure with its Monte Carlo standard error."""
    centre, spread = number(value, decimals), number(error, decimals)
    return Cell(f"{centre.shown} ± {spread.shown}", {"": centre.value, "_mc_se": spread.value})


def with_interval(centre: Cell, low: float, high: float, decimals: int, suffix: str = "") -> Cell:
    """A figure with its interval, if it has one. `suffix` ends the name of the figure's own column."""
    first, last = number(low, decimals), number(high, decimals)
    values = {suffix: centre.value, "_low": first.value, "_high": last.value}
    return Cell(centre.shown + (f" ({first.shown} to {last.shown})" if first.shown else ""), values)
