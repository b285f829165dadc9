"""Several numbers in one cell: 12/50, 12.1 ± 3.2, 0.72 (0.55–0.94), or an interval alone."""

import re

from trimfill.readers.formats.sheets import Cells
from trimfill.readers.numbers import MISSING, plain_signs
from trimfill.readers.own import names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import texts


def split_cells(table: Columns, first: Columns) -> Columns:
    """The table's `first` block decides how each column is split. An id such as 2020/1 is no fraction."""
    labels = {i for role in names.LABEL_ROLES for i in first.called(role)}
    labels |= {i for name in first.options.carried for i in names.positions_named(first.header, name)}
    for i in (i for i, cells in first.block.cells.items() if i not in labels and cells.has_several_numbers):
        sample = [cell for cell in first.text(i)[:200] if cell.lower() not in MISSING]
        # What the name says beside the layout, such as the arm.
        stem = re.sub(names.PATTERNS["layout_words"], "", names.words_of(first.header[i])).replace("_", "")
        for layout, parts in _layouts(first, i, stem).items():
            if 2 * sum(bool(_match(layout, cell)) for cell in sample) > len(sample):
                table = _split(table, i, layout, stem, parts)
                break
    return table


def _match(layout: str, cell: str) -> re.Match[str] | None:
    return re.fullmatch(names.cell_pattern(layout), plain_signs(cell), re.IGNORECASE)


def _layouts(table: Columns, position: int, stem: str) -> dict[str, tuple[str, ...]]:
    """The layouts that a column's name allows, each with the names of its numbers. Quartiles allow none."""
    if table.says("quartiles", position) or table.says("no_fraction", position):
        return {}
    spreads = [spread for spread in ("sd", "se") if table.says(spread, position)]
    is_effect = stem in names.OF_ROLE["yi"] or names.says("yi", stem) or table.says("yi", position)
    centre = "" if is_effect and not table.says("not_an_effect", position) else "mean"
    second = "nonevents" if table.says("yes_or_no", position) else "total"
    layouts: dict[str, tuple[str, ...]] = {"fraction": ("events", second)}
    layouts["plus_minus"] = layouts["bracketed"] = (centre, spreads[0] if len(spreads) == 1 else "spread")
    if "%" in (name := table.header[position]) and not (spreads or is_effect):
        layouts["bracketed"] = ("percent", "events") if re.search(r"%\W*n\b", name) else ("events",)
    if table.says("interval", position):
        centre *= table.says("mean", position)
        return layouts | {"estimate": (centre, "lower", "upper"), "interval": ("lower", "upper")}
    return layouts | ({"estimate": (centre, "lower", "upper")} if is_effect else {})


def _split(table: Columns, position: int, layout: str, stem: str, parts: tuple[str, ...]) -> Columns:
    """The first number keeps the column and its name. A cell that does not fit stays whole, to be refused."""
    name, cells = table.header[position], table.text(position)
    matches = [_match(layout, cell) for cell in cells]
    firsts = [found[1] if found else cell for found, cell in zip(matches, cells, strict=True)]
    table = table.with_column(position, name, stem + parts[0], Cells(texts(firsts)))
    for group, part in enumerate(parts[1:], start=2):
        column = Cells(texts(found[group] if found else "" for found in matches))
        table = table.with_column(len(table.header), f"{name}: {part}", stem + part, column)
    return table
