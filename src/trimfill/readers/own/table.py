"""A user's own table goes one way: tidy the cells, name the columns, choose the form.

1. The user's flags decide first.
2. Forms that can be computed check each other.
3. A name that could mean something else counts only when the data bear it out.
4. Doubt is a refusal. Whatever is suggested, in a refusal or a notice, has been tried on the table.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.raw_rows import Rows
from trimfill.readers.own.tidy import arms, blocks, cells, rows
from trimfill.readers.raw import OWN_TABLE, Document, NotData, OverLimit, Raw, plain_name
from trimfill.readers.suggestions import Doubt, Suggestion

_MOST_WAYS, _MOST_STEPS = 4, 4
# Columns of unknown names may hold long text. In a longer table they are read only if the others fail.
_ROWS_READ_WHOLE = 5000


def own_table_document(sheet: Sheet, name: str, place: str, options: ReadOptions) -> Document:
    typed = [*options.columns.values(), *options.carried]
    mentioned = {i for each in typed for i in names.columns_mentioned(sheet.header, each)}
    known = sorted(mentioned | names.recognised_columns(sheet.header))
    try:
        table = _Table(sheet, name, known)
    except TrimfillError as error:
        if isinstance(error, OverLimit) or mentioned or names.DATA_NAMES & {*map(plain_name, sheet.header)}:
            raise
        raise NotData(f"no effects were found, and it is no table: {error}") from None
    if known and not len(table.first.row):
        return Document(place, OWN_TABLE, name)
    table = table.with_all_columns() if len(table.first.row) <= _ROWS_READ_WHOLE else table
    return table.document(place, options)


class _Table:
    """Some columns of a sheet. Sections and arms are tidied only if the `first` block holds all its rows."""

    def __init__(self, sheet: Sheet, name: str, positions: Sequence[int]) -> None:
        self.sheet, self.name, self.positions, self.later = sheet, name, positions, sheet.blocks(positions)
        self.first = next(self.later, Block(np.zeros(0, np.int64), {}))
        # Asking for a second block lets a short table close its file.
        self.second = list(islice(self.later, 1))

    def with_all_columns(self) -> "_Table":
        if len(self.positions) < len(self.sheet.header):
            with contextlib.suppress(TrimfillError):
                return _Table(self.sheet, self.name, range(len(self.sheet.header)))
        return self

    def document(self, place: str, options: ReadOptions) -> Document:
        try:
            parts = self.parts(options)
        except TrimfillError as error:
            if (full := self.with_all_columns()) is not self:
                return full.document(place, options)
            if isinstance(error, Doubt):
                ways = list(islice(self.that_work(options, error.suggestions), _MOST_WAYS))
                raise Doubt(error.problem, ways) from None
            raise
        # A table with its own ids is the same table under any file name.
        review = "" if "analysis_id" in parts[0].labels else self.name
        found = Document(place, OWN_TABLE, review, name=self.name, notices=list(self.sheet.notices))
        found.chunks = self.chunks(parts, found.notices)
        found.holds_correlations = any(part.holds_correlations for part in parts)
        found.holds_ratios = all(form.ratio for part in parts for form in part.forms)
        for finding, way in parts[0].table.hints:
            if tried := next(self.that_work(options, [way] if way else []), None):
                found.suggestions.append(tried._replace(condition=f"{finding}; {tried.condition}"))
            else:
                found.notices.append(finding)
        return found

    @np.errstate(all="ignore")
    def parts(self, options: ReadOptions) -> list[Rows]:
        """A reader for each part of the sheet that has a header of its own."""
        whole, parts = Columns.of(self.sheet.header, self.first, options), []
        for part in [whole] if self.second else blocks.blocks_of(whole, self.sheet.title):
            table = rows.tidy_rows(cells.split_cells(part, part))
            if (arm := arms.arm_column(table.studies_only())) is not None and self.second:
                raise TrimfillError(f"one row an arm is read only in up to {len(self.first.row):,} rows")
            parts.append(Rows(table if arm is None else arms.side_by_side(table, arm), self.name))
        return parts

    def that_work(self, options: ReadOptions, ways: list[Suggestion], step: int = 0) -> Iterator[Suggestion]:
        """The suggestions that lead to a meta-analysis, each with whatever else it turns out to need."""
        for way in ways[: 2 * _MOST_WAYS] if step < _MOST_STEPS else ():
            both = Suggestion("", options.columns, options.ratio, options.measure).then(way)
            changed = replace(options, columns=both.columns, ratio=both.ratio, measure=both.measure)
            try:
                yield from [way] * any(part.has_enough_studies() for part in self.parts(changed))
            except Doubt as doubt:
                more = [w for w in doubt.suggestions if not (w.measure or w.columns.keys() & way.columns)]
                yield from map(way.then, self.that_work(changed, more, step + 1))
            except TrimfillError:
                continue

    def chunks(self, parts: list[Rows], notices: list[str]) -> Iterator[Raw]:
        yield from (part.raw(part.table) for part in parts)
        options, told = parts[0].options, parts[0].table.notices
        first = Columns.of(self.sheet.header, self.first, options)
        for block in chain(self.second, self.later):
            later = replace(Columns.of(self.sheet.header, block, options), notices=told)
            yield parts[0].raw(rows.tidy_rows(cells.split_cells(later, first)))
        notices[:] = dict.fromkeys([*notices, *told, *self.sheet.notices])
