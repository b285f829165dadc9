"""Find the header among the first rows of a text file or a spreadsheet, where it may take two rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Any

from trimfill.readers.formats.sheets import FIGURE, NumberedRow
from trimfill.readers.raw import plain_name
from trimfill.text import folded

# How far down a header is sought, below titles and notes.
TOP_ROWS = 60
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)


def find_header(top: Sequence[NumberedRow], known: frozenset[str]) -> tuple[int, tuple[int, int]]:
    """The position of the likeliest header, and its score: the known names that it holds, then its width."""

    def score(cells: Sequence[Any]) -> tuple[int, int]:
        names = [plain_name(cell[:100]) for cell in cells[:2000] if isinstance(cell, str)]
        return len(known.intersection(names)), sum(map(bool, names))

    is_data = [is_data_row(cells) for _, cells in top]
    scores = [score(cells) for _, cells in top]
    # A study's row may hold a known word by chance, such as its measure, but has far more numbers.
    rows = [i for i in range(len(top)) if not is_data[i] or scores[i][0] > 1 + _figures(top[i][1]) // 2]
    named = [i for i in rows if scores[i][0] > 1]
    # A later header heads another block, and must not hide the rows above it.
    heading = [i for i in named if any(is_data[i + 1 : i + 3])]
    named = [i for i in named if not heading or i <= heading[0] + 1]
    # That holds too where the first block's names are less well known than those of the second.
    first_data = is_data.index(True) if any(is_data) else 0
    above = [i for i in rows if i < first_data and scores[i][1] > 1]
    is_block = above and named and sum(is_data[: named[0]]) > 2
    has_header = is_block and (scores[above[-1]][0] or scores[above[-1]][1] >= scores[named[0]][1])
    if above and (has_header or not named):
        best = max(above, key=scores.__getitem__)
    else:
        best = max(named or [0, *rows], key=lambda i: scores[i][0] if scores else 0)
    return best, scores[best] if scores else (0, 0)


def _figures(cells: Sequence[Any]) -> int:
    return sum(FIGURE.fullmatch(str(cell)[:100]) is not None for cell in cells[:2000])


def is_data_row(cells: Sequence[Any]) -> bool:
    return len(cells) > 1 and _figures(cells) > 1


def title_in(rows: Sequence[NumberedRow]) -> str:
    """Of these rows above a header, the last that holds a single text, as a title does."""
    filled = [set(_names(cells)) - {""} for _, cells in rows]
    return next((folded(cells.pop()) for cells in reversed(filled) if len(cells) == 1), "")


def whole_header(
    above: Sequence[NumberedRow], found: NumberedRow, below: Sequence[NumberedRow], known: frozenset[str]
) -> tuple[list[str], bool, list[str]]:
    """The columns' names, whether they use up the row below, and a notice if they come from two rows.

    `above` and `below` hold the row on that side of the one found, if there is one.
    """
    own = _names(found[1])
    for upper, lower in pairwise([*above, found, *below]):
        names = _joined(_names(upper[1]), _names(lower[1]), known)
        # If joining the row below loses known names, that row is a study with no numbers.
        is_no_worse = len(known & set(map(plain_name, names))) >= len(known & set(map(plain_name, own)))
        if names and (is_no_worse if upper is found else names != own):
            return names, upper is found, [f"the header was taken from rows {upper[0]} and {lower[0]}"]
    return own, False, []


def _names(cells: Sequence[Any]) -> list[str]:
    # Spreadsheets give every number as a float.
    whole = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in cells]
    return ["" if cell is None else str(cell).strip() for cell in whole]


def _joined(upper: list[str], lower: list[str], known: frozenset[str]) -> list[str]:
    """The names, if the upper row has headings over groups of columns, as Control over Events and Total."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    has_group = any(
        heading and name and next_name not in ("", name) and next_heading in ("", heading)
        for (heading, name), (next_heading, next_name) in pairwise(pairs)
    )
    if not has_group or sum(map(bool, upper)) < 2 or any(map(_NUMBER.fullmatch, [*upper[1:], *lower])):
        return []
    uses, names, group = Counter(map(plain_name, lower)), [], ""
    for heading, name in pairs:
        group = (heading or group) if name else ""
        both = f"{group} {name}".strip()
        needs_group = name != group and (uses[plain_name(name)] > 1 or plain_name(both) in known)
        names.append((both if needs_group else name) or heading)
    return names
