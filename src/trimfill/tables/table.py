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
    def shown(self) -> list[list[str]]:
        return [[cell.shown for cell in row] for row in self.rows]

    @property
    def text_columns(self) -> list[int]:
        """The columns of words, which are set left."""
        return [
            i
            for i in range(len(self.columns))
            if any(isinstance(row[i].values.get(""), str) for row in self.rows)
        ]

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
    return Cell(f"{part:,} ({of_whole.shown})", {"": part, "_percent": of_whole.values[""]})


def with_error(value: float, error: float, decimals: int) -> Cell:
    """A simulated figure with its Monte Carlo standard error."""
    centre, spread = number(value, decimals), number(error, decimals)
    return Cell(
        f"{centre.shown} ± {spread.shown}", {"": centre.values.get(""), "_mc_se": spread.values.get("")}
    )


def with_interval(centre: Cell, low: float, high: float, decimals: int) -> Cell:
    """A figure with its interval, if it has one."""
    first, last = number(low, decimals), number(high, decimals)
    values = {"": centre.values.get(""), "_low": first.values.get(""), "_high": last.values.get("")}
    return Cell(centre.shown + (f" ({first.shown} to {last.shown})" if first.shown else ""), values)
