"""Several tables in one sheet: under title rows, or each with a header of its own."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from trimfill.readers.formats.headers import whole_header
from trimfill.readers.formats.sheets import Cells, Words
from trimfill.readers.own import column_names as names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.name.labels import study_columns
from trimfill.readers.raw import plain_name, texts
from trimfill.readers.suggestions import Doubt, Suggestion

# The column that is added, with each row's title.
SECTION = "section"


@dataclass
class _Section:
    """The rows that head a run of studies, and the studies' own."""

    titles: list[int] = field(default_factory=list)
    headers: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


def blocks_of(table: Columns, title: str) -> list[Columns]:
    """One table for each header that the sheet has. `title` is what stands above the first."""
    is_bare = ~np.any([cells.is_figure for cells in table.block.cells.values()], axis=0)
    if np.all(is_bare) or not is_bare.any():
        return [table]
    lines = {row: _line(table, row) for row in np.flatnonzero(is_bare).tolist()}
    lone = {row: min(words) for row, line in lines.items() if len(words := set(line) - {""}) == 1}
    study = study_columns(table.take(~is_bare))[:1]
    labels = table.text(study[0]) if study else np.full(len(is_bare), "", object)
    headers = {row for row, line in lines.items() if row not in lone and _is_header(table, line)}
    # A study with no numbers looks like a title, but is cited or comes again.
    studies = set(labels[~is_bare])
    titles = {row for row, text in lone.items() if text not in studies and not names.says("citation", text)}
    titles = {row for row in lone if {row - 1, row + 1} & headers or not row} if headers else titles
    sections = _sections(len(is_bare), titles, headers)
    table = replace(
        table, left_out=np.where([row in lone for row in range(len(labels))], "missing_value", "")
    )
    if len(sections) < 2 or not (headers or min(len(each.rows) for each in sections) > 1):
        return [table.take(np.setdiff1d(np.arange(len(labels)), list(headers)))]

    tables: dict[tuple[str, ...], list[int]] = {}
    header, column = table.header, np.full(len(labels), "", object)
    is_retitled = bool(headers) and all(lines[row][0] not in ("", header[0]) for row in headers)
    for each in sections:
        header = _header(table, [lines[row] for row in each.headers]) if each.headers else header
        above = " / ".join(lone[row] for row in each.titles) or (title if each is sections[0] else "")
        above = above or (
            (table.text(0)[each.headers[-1]] if each.headers else header[0]) if is_retitled else ""
        )
        start = f"from row {table.block.row[each.rows[0]]}"
        column[each.rows] = f"{above} ({start})" if above and above in column else above or start
        tables.setdefault(tuple(header), []).extend(each.rows)

    name = names.reference([*table.header, SECTION], len(table.header))
    typed = table.options.columns
    first = sections[1].headers[0] if sections[1].headers else sections[1].titles[0]
    is_asked = any(
        len(header) in names.columns_mentioned([*header, SECTION], each) for each in typed.values()
    )
    is_open = not (is_asked or table.called("analysis_id") or typed.keys() & {"group", "analysis_id"})
    apart = Suggestion(
        "each block is a meta-analysis", {"group": "+".join(filter(None, [name, typed.get("group")]))}
    )
    if is_open and (is_retitled or _is_plain(table, sections, labels, lone)):
        table.notices.append(
            f"the sheet was split into {len(sections)} meta-analyses; --column group= pools them"
        )
        table = replace(table, options=replace(table.options, columns=typed | apart.columns))
    elif is_open and headers:
        place = f"row {table.block.row[first]}, column {table.name(min(set(table.block.cells) - {*study}))}"
        raise Doubt(f"{place}: a header comes again", [apart, Suggestion("they are all one", {"group": ""})])
    elif not is_asked:
        if is_open or typed.get("group"):
            finding = f"row {table.block.row[first]} may head another meta-analysis, but the rows were pooled"
            table.hints.append((finding, apart))
        if not headers:
            return [table]
    cells = Cells(texts(column))
    headed = (replace(table, header=list(each), inferred=names.inferred_names(each)) for each in tables)
    return [
        each.with_column(len(each.header), SECTION, "", cells).take(np.array(rows))
        for each, rows in zip(headed, tables.values(), strict=True)
    ]


def _line(table: Columns, row: int) -> list[str]:
    return [table.text(i)[row] if i in table.block.cells else "" for i in range(len(table.header))]


def _repeats(table: Columns, line: list[str]) -> list[bool]:
    """For each word in a column of numbers, whether it is that column's name, or a row of it."""
    words = {i: names.words_of(cell) for i, cell in enumerate(line) if cell and i not in table.of_words}
    return [bool(word) and f"_{word}_" in f"_{names.words_of(table.header[i])}_" for i, word in words.items()]


def _is_header(table: Columns, line: list[str]) -> bool:
    known = {name for name in map(plain_name, line) if names.is_known(name) or name in names.OF_AN_ARM}
    repeats = _repeats(table, line)
    return bool(repeats) and (all(repeats) or (len(repeats) > 1 and len(known) > 1))


def _header(table: Columns, lines: list[list[str]]) -> list[str]:
    if all(all(_repeats(table, line)) for line in lines):
        return table.header
    return whole_header([(0, line) for line in lines[-2:-1]], (0, lines[-1]), [], names.KNOWN_NAMES)[0]


def _sections(count: int, titles: set[int], headers: set[int]) -> list[_Section]:
    sections = [_Section()]
    for row in range(count):
        if (row in titles or row in headers) and sections[-1].rows:
            sections.append(_Section())
        last = sections[-1]
        (last.headers if row in headers else last.titles if row in titles else last.rows).append(row)
    if not sections[-1].rows:  # what follows the last study heads nothing
        footnotes = sections.pop().titles
        sections[-1].rows += footnotes
    return sections


def _is_plain(table: Columns, sections: list[_Section], labels: Words, lone: dict[int, str]) -> bool:
    """Whether the studies recur from one section to another, or every section is clearly headed."""
    uses = Counter(label for each in sections for label in set(labels[each.rows]) - {""})
    if all(3 * sum(uses[label] > 1 for label in labels[each.rows]) > len(each.rows) for each in sections):
        return True
    titles = [each.titles[0] for each in sections[1:] if each.titles]
    is_spaced = [np.diff(table.block.row)[min(each.titles + each.headers) - 1] > 1 for each in sections[1:]]
    if all(each.headers for each in sections[1:]):
        return len(titles) == len(sections) - 1 or all(is_spaced)
    are_cited = table.called("year") or 2 * sum(names.says("citation", label) for label in uses) > len(uses)
    stand_apart = all(lone[row] != labels[row] for row in titles)
    return bool(sections[0].titles and (are_cited or stand_apart or all(is_spaced)))
