"""A table's header and first rows: which columns could have a role, by the user's word, name and content."""

import contextlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Sheet
from trimfill.readers.numbers import NumberReader
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import column_names as names
from trimfill.readers.own.meaning import evidence
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed

_OF_SEVERAL_COLUMNS = ("analysis_id", "study", "group")


def columns_mentioned(header: Sequence[str], name: str) -> list[int]:
    """Every column that answers to what the user typed, or to one of its parts in A+B or A,B."""
    parts = [name, *_parts(header, name)] if name else []
    return [i for part in parts for i in names.positions_named(header, part)]


def _parts(header: Sequence[str], name: str) -> list[str]:
    for sign in re.finditer("[+,]", name) if name not in header else ():
        if sign.start() and names.positions_named(header, name[: sign.start()]):
            return [name[: sign.start()], *_parts(header, name[sign.end() :])]
    return [name]


def _mapped(header: Sequence[str], role: str, name: str) -> list[int]:
    """The columns that the user named for a role. An empty name says that no column has it."""
    positions = []
    for part in _parts(header, name) if role in _OF_SEVERAL_COLUMNS else [name]:
        found = names.positions_named(header, part)
        if not found:
            raise names.no_such_column(header, role, part)
        if len(found) > 1:
            choices = {i: names.reference(header, i) for i in found}
            ways = [Suggestion(f"you mean column {i + 1}", {role: choice}) for i, choice in choices.items()]
            problem = f"there is more than one column {part!r} to take for {role}; "
            problem += f"they are told apart as {listed(list(map(repr, choices.values())))}"
            raise Doubt(problem, [] if role in _OF_SEVERAL_COLUMNS else ways)
        positions += found
    return positions


@dataclass
class Columns:
    """`block` holds the first rows of the columns that may matter."""

    sheet: Sheet
    block: Block
    options: ReadOptions
    _numbers: dict[tuple[int, bool], Floats] = field(default_factory=dict)

    # Other ways to read a table that can be read.
    hints: list[Suggestion] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.plain = names.plain_names(self.sheet.header)
        self.mapped = {
            role: _mapped(self.sheet.header, role, name) if name else []
            for role, name in self.options.columns.items()
        }
        self.taken = {i for role, at in self.mapped.items() if role not in _OF_SEVERAL_COLUMNS for i in at}

    def read_the_rest(self) -> None:
        """Columns of unknown names are read only when something is in doubt."""
        if rest := [i for i in range(len(self.plain)) if i not in self.block.cells]:
            with contextlib.suppress(TrimfillError, StopIteration):
                self.block.cells.update(next(self.sheet.blocks(rest)).cells)

    def name(self, position: int) -> str:
        return repr(names.reference(self.sheet.header, position)[:60])

    def way(self, condition: str, columns: Mapping[str, int], measure: str | None = None) -> Suggestion:
        typed = {role: names.reference(self.sheet.header, i) for role, i in columns.items()}
        return Suggestion(condition, typed, measure=measure)

    def labels(self, position: int) -> pa.Array:
        return self.block.cells[position].labels()

    def numbers(self, position: int, whole: bool = False) -> Floats:
        """The cells that look like numbers. This is evidence only: `NumberReader` reads what is used."""
        if (position, whole) not in self._numbers:
            cells = self.block.cells[position]
            values = np.full(len(self.block.row), np.nan) if cells.numbers is None else cells.numbers
            if cells.text is not None and cells.text.null_count < len(cells.text):
                values = np.where(np.isnan(values), _leniently(cells.text, whole), values)
            self._numbers[position, whole] = values
        return self._numbers[position, whole]

    def of_roles(self, columns: Mapping[str, int]) -> dict[str, Floats]:
        return {role: self.numbers(i, role in names.WHOLE_ROLES) for role, i in columns.items()}

    def has_numbers(self, position: int) -> bool:
        return bool(np.isfinite(self.numbers(position)).any())

    def unreadable(self, columns: Mapping[str, int]) -> str:
        """Why these columns cannot be read together as numbers, if they cannot."""
        try:
            NumberReader(self.sheet, columns, self.options.decimal, names.WHOLE_ROLES).read(self.block)
        except TrimfillError as error:
            return str(error)
        return ""

    def named(self, group: Collection[str]) -> list[int]:
        return [
            i
            for i, name in enumerate(self.plain)
            if name in group and i in self.block.cells and i not in self.taken
        ]

    def candidates(self, role: str, loose: bool) -> list[list[int]]:
        """The columns that could have a numeric role, in groups from the likeliest; or the user's own."""
        if role in self.mapped:
            return [self.mapped[role]] if self.mapped[role] else []
        usual = [self.named(group) for group in names.USUAL_NAMES[role]]
        others = [self.named(group) for group in names.LOOSE_NAMES[role]] if loose else []
        groups = [[i for i in group if self.bears_out(role, i)] for group in usual + others]
        # A column with no numbers yet may have some further down.
        empty = [i for group in usual for i in group if not self.has_numbers(i)]
        return [self.distinct(group) for group in groups if group] or [[i] for i in empty[:1]]

    def bears_out(self, role: str, position: int) -> bool:
        """Whether a column's numbers allow what its name suggests. The vaguer the name, the more it takes."""
        name, values = self.plain[position], self.numbers(position, role in names.WHOLE_ROLES)
        if not self.has_numbers(position):
            return False
        if (
            role in ("yi", "n")
            and name != "yi"
            and (evidence.is_dummy(values) or evidence.numbers_the_rows(values))
        ):
            return False
        is_usual = any(name in group for group in names.USUAL_NAMES[role])
        if is_usual and name not in names.SHORT_NAMES:
            return True
        if role in names.WHOLE_ROLES:
            return evidence.most((values >= 0) & (values == np.trunc(values)), values)
        if role == "r":
            return evidence.most(np.abs(values) < 1, values) and not evidence.are_counts(values)
        if role in ("yi", "vi", "sei") and evidence.are_counts(values):
            return False
        return role in ("yi", "mean1", "mean2", "o_e") or evidence.most(values > 0, values)

    def distinct(self, positions: Sequence[int]) -> list[int]:
        """Copies of a column leave no doubt."""
        if len(positions) < 2:
            return list(positions)
        return sorted({self.numbers(i).tobytes(): i for i in reversed(positions)}.values())

    def only(self, role: str, positions: Sequence[int]) -> int:
        if len(positions) > 1:
            first, second = map(self.name, positions[:2])
            ways = [self.way(f"{role} is {self.name(i)}", {role: i}) for i in positions]
            raise Doubt(f"both {first} and {second} could be {role}", ways)
        return positions[0]


def _leniently(text: pa.Array, whole: bool) -> Floats:
    text = pc.replace_substring_regex(text, r"[\s\p{Z}'’]", "")
    text = pc.replace_substring_regex(text, "^[−–—‐‑‒]", "-")
    if whole:
        is_grouped = pc.match_substring_regex(text, r"^[1-9]\d{0,2}([.,]\d{3})+$")
        text = pc.if_else(is_grouped, pc.replace_substring_regex(text, "[.,]", ""), text)
    # Of two marks, the first parts the thousands.
    text = pc.replace_substring(pc.replace_substring_regex(text, r"[.,](\d{3}[.,])", r"\1"), ",", ".")
    return np.asarray(pd.to_numeric(text.to_numpy(zero_copy_only=False), errors="coerce"), float)
