"""Several numbers in one cell: 12/50, 12.1 ± 3.2, 0.72 (0.55–0.94), or an interval alone."""

import re
from dataclasses import dataclass

from trimfill.readers.formats.sheets import Cells
from trimfill.readers.numbers import MISSING, plain_signs
from trimfill.readers.own import column_names as names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import texts


@dataclass(frozen=True)
class Compound:
    """A column of such cells. `stem` is what its name says beside their `parts`, such as the arm."""

    position: int
    layout: str
    stem: str
    parts: tuple[str, ...]


def compounds_in(table: Columns) -> list[Compound]:
    # An id such as 2020/1 is no fraction.
    found, labels = [], {i for role in names.LABEL_ROLES for i in table.called(role)}
    labels |= {i for name in table.options.carried for i in names.positions_named(table.header, name)}
    for i in (i for i, cells in table.block.cells.items() if i not in labels and cells.has_several_numbers):
        sample = [cell for cell in table.text(i)[:200] if cell.lower() not in MISSING]
        stem = names.pattern("of_layout").sub("", names.words_of(table.header[i])).replace("_", "")
        for layout, parts in _layouts(table, i, stem).items():
            if 2 * sum(bool(_match(layout, cell)) for cell in sample) > len(sample):
                found.append(Compound(i, layout, stem, parts))
                break
    return found


def _match(layout: str, cell: str) -> re.Match[str] | None:
    return re.fullmatch(names.cell_pattern(layout), plain_signs(cell), re.IGNORECASE)


def _layouts(table: Columns, position: int, stem: str) -> dict[str, tuple[str, ...]]:
    """What the name allows. A median with quartiles looks like an estimate with its interval, and is none."""
    if table.says("says_quartiles", position) or table.says("no_fraction", position):
        return {}
    spreads = [spread for spread in ("sd", "se") if table.says(f"says_{spread}", position)]
    is_effect = stem in names.OF_ROLE["yi"] or names.says("yi", stem) or table.says("yi", position)
    centre = "" if is_effect and not table.says("not_an_effect", position) else "mean"
    layouts: dict[str, tuple[str, ...]] = {"fraction": ("events", "total")}
    layouts["plus_minus"] = layouts["bracketed"] = (centre, spreads[0] if len(spreads) == 1 else "spread")
    if "%" in table.header[position] and not (spreads or is_effect):
        layouts["bracketed"] = ("events",)
    if table.says("says_interval", position):
        centre *= table.says("says_mean", position)
        return layouts | {"estimate": (centre, "lower", "upper"), "interval": ("lower", "upper")}
    return layouts | ({"estimate": (centre, "lower", "upper")} if is_effect else {})


def split_cells(table: Columns, compounds: list[Compound]) -> Columns:
    """The first number keeps the column and its name. A cell that does not fit stays whole, to be refused."""
    for each in compounds:
        name, cells = table.header[each.position], table.text(each.position)
        matches = [_match(each.layout, cell) for cell in cells]
        for index, part in enumerate(each.parts):
            rest = [""] * len(cells) if index else cells
            column = [found[index + 1] if found else cell for found, cell in zip(matches, rest, strict=True)]
            place = (len(table.header), f"{name}: {part}") if index else (each.position, name)
            table = table.with_column(*place, each.stem + part, Cells(texts(column)))
    return table
