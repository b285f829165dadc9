"""A table's header and rows: which columns could have a role, by the user's flags, name and content."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Cells, Words
from trimfill.readers.numbers import NumberReader, leniently
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import evidence, names
from trimfill.readers.raw import plain_name
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed

_OF_SEVERAL_COLUMNS = ("analysis_id", "study", "group")


def _position(header: Sequence[str], role: str, name: str) -> int:
    """The one column that the user means by a name."""
    found = names.positions_named(header, name)
    if not found:
        close = "".join(f" (the nearest is {near!r})" for near in get_close_matches(name, header, 1))
        problem = f"there is no column {name!r} to take for {role}{close}"
        raise TrimfillError(f"{problem}; {names.columns_of(header)}")
    if len(found) > 1:
        choices = {i: names.reference(header, i) for i in found}
        ways = [Suggestion(f"you mean column {i + 1}", {role: choice}) for i, choice in choices.items()]
        problem = f"there is more than one column {name!r} to take for {role}; "
        problem += f"they are told apart as {listed(list(map(repr, choices.values())))}"
        raise Doubt(problem, [] if role in _OF_SEVERAL_COLUMNS else ways)
    return found[0]


@dataclass
class Columns:
    """`left_out` has, for each row, the reason why it does not count, or nothing.

    `inferred` has the plain names that were worked out; a name that stands in the header comes before them.
    Each of the `hints` is something to tell the user, with the options that would act on it.
    """

    header: list[str]
    block: Block
    options: ReadOptions
    left_out: Words
    inferred: dict[int, str]
    notices: list[str] = field(default_factory=list)
    hints: list[tuple[str, Suggestion | None]] = field(default_factory=list)
    _numbers: dict[tuple[int, bool], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, header: list[str], block: Block, options: ReadOptions) -> "Columns":
        return cls(header, block, options, np.full(len(block.row), ""), names.inferred_names(header))

    @cached_property
    def plain(self) -> list[str]:
        return [self.inferred.get(i, plain_name(name)) for i, name in enumerate(self.header)]

    @cached_property
    def mapped(self) -> dict[str, list[int]]:
        """The columns that the user named for each role. An empty name says that no column has the role."""
        found = {}
        for role, name in self.options.columns.items():
            parts = names.parts_of(self.header, name) if role in _OF_SEVERAL_COLUMNS else [name]
            if role not in names.VALUE_ROLES:
                found[role] = [_position(self.header, role, part) for part in parts] if name else []
        return found

    @cached_property
    def taken(self) -> set[int]:
        roles = self.options.columns.keys() - {*_OF_SEVERAL_COLUMNS, *names.VALUE_ROLES}
        return {i for role in roles for i in names.positions_named(self.header, self.options.columns[role])}

    @cached_property
    def text_columns(self) -> list[int]:
        return list(filter(self.is_text, sorted(self.block.cells)))

    def is_text(self, position: int) -> bool:
        """Whether a column holds more words than numbers."""
        cells = self.block.cells[position]
        return bool(cells.is_word.sum() > cells.is_figure.sum())

    @cached_property
    def study(self) -> list[int]:
        """The labels, by name or else by content, with the year if it tells an author's studies apart."""
        study = self.called("study")
        if "study" in self.options.columns:
            return study
        if not study or (self.plain[study[0]] == "id" and study[0] not in self.text_columns):
            taken = {*self.taken, *self.called("group"), *self.called("analysis_id")}
            free = [i for i in self.text_columns if i not in taken and self.plain[i] not in names.KNOWN_NAMES]
            free = [i for i in free if not self.says("no_label", i)]
            cited = [i for i in free if names.cells_say("citation", self.text(i)[:200]).mean() > 0.4]
            data = min(self.named(names.DATA_NAMES), default=1)
            leading = [i for i in free if not study and (i < data or self.plain[i] == "rownames")]
            varied = [i for i in leading if len(set(self.text(i)) - {""}) >= max(3, len(self.left_out) / 3)]
            study = cited + varied + study
        study, years = study[:1], self.called("year")[:1]
        if not (study and years) or re.search(r"\d", "".join(self.text(study[0]))):
            return study
        return study + years * self.varies(self.text(years[0]), study)

    @cached_property
    def measure(self) -> list[int]:
        """The column that gives each row's measure. One of that name more often names a questionnaire."""
        for i in self.called("measure"):
            known, filled = np.sum(names.meanings(self.text(i), "measure") != ""), np.sum(self.text(i) != "")
            if "measure" in self.mapped or 2 * known > filled or (known and self.plain[i] == "measure"):
                return [i]
        return []

    @cached_property
    def stated_measures(self) -> Words:
        return names.meanings(self.first_text(self.measure), "measure")

    def take(self, rows: Ints | Flags) -> "Columns":
        return replace(self, block=self.block.take(rows), left_out=self.left_out[rows])

    def studies_only(self) -> "Columns":
        return self.take(self.left_out == "") if (self.left_out != "").any() else self

    def with_column(self, position: int, name: str, plain: str, cells: Cells) -> "Columns":
        """A column in the place of another, or after the last."""
        header = [*self.header[:position], name, *self.header[position + 1 :]]
        block = Block(self.block.row, self.block.cells | {position: cells})
        return replace(self, header=header, block=block, inferred=self.inferred | {position: plain})

    def name(self, position: int) -> str:
        return repr(names.reference(self.header, position)[:60])

    def references(self, positions: Sequence[int]) -> str:
        return "+".join(names.reference(self.header, i) for i in positions)

    def says(self, kind: str, position: int) -> bool:
        return names.says(kind, self.header[position])

    def suggest(self, condition: str, columns: Mapping[str, int]) -> Suggestion:
        return Suggestion(condition, {role: names.reference(self.header, i) for role, i in columns.items()})

    def text(self, position: int) -> Words:
        return self.block.cells[position].words

    def first_text(self, positions: Sequence[int]) -> Words:
        """The text of the first of these columns, or blanks if there is none."""
        return self.text(positions[0]) if positions else np.full(len(self.left_out), "", object)

    def groups(self, positions: Sequence[int]) -> Ints:
        """The same number for the rows that agree in these columns."""
        groups = np.zeros(len(self.left_out), np.int64)
        for i in positions:
            groups = pd.factorize(groups * len(groups) + pd.factorize(self.text(i))[0])[0]
        return groups

    def varies(self, values: Words, within: Sequence[int]) -> bool:
        """Whether the rows that agree in the columns `within` have more than one value."""
        groups, codes = self.groups(within)[values != ""], pd.factorize(values[values != ""])[0]
        return len(pd.unique(groups * len(values) + codes)) > len(pd.unique(groups))

    def numbers(self, position: int, whole: bool = False) -> Floats:
        """The cells that look like numbers. This is evidence only: `NumberReader` reads what is used."""
        if (position, whole) not in self._numbers:
            self._numbers[position, whole] = leniently(self.block.cells[position], whole)
        return self._numbers[position, whole]

    def of_roles(self, columns: Mapping[str, int]) -> dict[str, Floats]:
        return {role: self.numbers(i, role in names.WHOLE_ROLES) for role, i in columns.items()}

    def has_numbers(self, position: int) -> bool:
        return bool(np.isfinite(self.numbers(position)).any())

    def has_fractions(self, position: int) -> bool:
        return self.has_numbers(position) and not evidence.are_counts(self.numbers(position))

    def unreadable(self, columns: Mapping[str, int]) -> str:
        """Why these columns cannot be read together as numbers, if they cannot."""
        try:
            NumberReader(self.header, columns, self.options.decimal, names.WHOLE_ROLES).read(self.block)
        except TrimfillError as error:
            return str(error)
        return ""

    def named(self, group: Collection[str]) -> list[int]:
        return [i for i in sorted(self.block.cells) if self.plain[i] in group and i not in self.taken]

    def matching(self, kind: str) -> list[int]:
        return [i for i in sorted(self.block.cells) if re.fullmatch(names.PATTERNS[kind], self.plain[i])]

    def called(self, role: str) -> list[int]:
        """The user's columns for a role, or else all with a name for it, whatever they hold."""
        if role in self.options.columns:
            return names.columns_mentioned(self.header, self.options.columns[role])
        lines = names.USUAL[role] + names.LOOSE[role] if self.named(names.OF_ROLE[role]) else []
        return sorted((i for line in lines for i in self.named(line)), key=self.inferred.__contains__)

    def candidates(self, role: str, loose: bool) -> list[list[int]]:
        """The columns that could have a numeric role, in groups from the likeliest; or the user's own."""
        if role in self.mapped:
            return [self.mapped[role]] if self.mapped[role] else []
        if names.OF_ROLE[role].isdisjoint(self.plain):
            return []
        named = [self.named(line) for line in names.USUAL[role] + names.LOOSE[role] * loose]
        groups = [[i for i in group if i not in self.inferred] for group in named]
        # A column with no numbers yet may have some further down.
        empty = [i for group in groups[: len(names.USUAL[role])] for i in group if not self.has_numbers(i)]
        groups += [[i for i in group if i in self.inferred] for group in named] * loose
        groups = [[i for i in group if self.bears_out(role, i)] for group in groups]
        return [self.distinct(group) for group in groups if group] or [[i] for i in empty[:1]]

    def likeliest(self, role: str, loose: bool) -> list[int]:
        return next(iter(self.candidates(role, loose)), [])

    def bears_out(self, role: str, position: int) -> bool:
        """Whether a column's numbers allow what its name suggests. The vaguer the name, the more it takes."""
        name, values = self.plain[position], self.numbers(position, role in names.WHOLE_ROLES)
        is_code = role in ("yi", "n") and name != "yi" and evidence.is_code(values)
        if is_code or not self.has_numbers(position):
            return False
        is_usual = any(name in line for line in names.USUAL[role]) and position not in self.inferred
        if is_usual and name not in names.SHORT_NAMES:
            return True
        if role in names.WHOLE_ROLES:
            return evidence.most((values >= 0) & (values == np.trunc(values)), values)
        if role in ("r", "yi", "vi", "sei") and evidence.are_counts(values):
            return False
        if role == "r":
            return evidence.most(np.abs(values) < 1, values)
        is_signed = role in ("yi", "ci_low", "ci_high", "mean1", "mean2", "o_e")
        return is_signed or evidence.most(values > 0, values)

    def distinct(self, positions: Sequence[int]) -> list[int]:
        """The columns, less any that only copies an earlier one."""
        return sorted({self.numbers(i).tobytes(): i for i in reversed(positions)}.values())

    def only(self, role: str, positions: Sequence[int]) -> int:
        if len(positions) > 1:
            first, second = map(self.name, positions[:2])
            ways = [self.suggest(f"{role} is {self.name(i)}", {role: i}) for i in positions]
            raise Doubt(f"both {first} and {second} could be {role}", ways)
        return positions[0]
