"""Several tables in one sheet: under title rows, or each with a header of its own."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from trimfill import limits
from trimfill.arrays import Flags
from trimfill.readers.formats.headers import whole_header
from trimfill.readers.formats.sheets import Cells, Words
from trimfill.readers.own import names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.names import cells_say
from trimfill.readers.raw import plain_name, texts
from trimfill.readers.suggestions import Doubt, Suggestion

# The column that is added, with each row's title.
SECTION = "section"


@dataclass
class _Section:
    """A run of studies, with the lines that head it. `start` is its first row of any kind."""

    start: int
    titles: list[str] = field(default_factory=list)
    headers: list[list[str]] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


def blocks_of(table: Columns, title: str) -> list[Columns]:
    """One table for each header that the sheet has. `title` is what stands above the first."""
    is_words = ~np.any([cells.is_figure for cells in table.block.cells.values()], axis=0)
    follows_a_gap = table.block.blank_rows_above() > 0
    data = [table.block.cells[i].is_figure for i in table.named(names.DATA_NAMES | names.SHORT_NAMES)]
    may_be_title = np.zeros(len(follows_a_gap), bool)
    if data and not any(each[0] for each in data):  # the first row may be a title, with more beside it
        has_one_cell = np.sum([table.text(i) != "" for i in table.block.cells], axis=0) < 2
        may_be_title = ~np.any(data, axis=0) & ~has_one_cell
        follows_a_gap |= may_be_title
    if np.all(is_words) or not (is_words | follows_a_gap).any():
        return [table]
    study = table.take(~is_words).study[:1]
    labels = table.first_text(study)
    columns = [table.text(i) if i in table.block.cells else None for i in range(len(table.header))]
    lines = {row: ["" if c is None else c[row] for c in columns] for row in np.flatnonzero(is_words).tolist()}
    sections = _sections(table, lines, follows_a_gap, labels)
    is_text = np.isin(range(len(labels)), [row for row, line in lines.items() if _as_title(line)])
    table = replace(table, left_out=np.where(is_text, "missing_value", ""))
    uses = Counter(label for each in sections for label in set(labels[each.rows]) - {""})
    recur = 3 * sum(uses[label] > 1 for label in labels) > len(labels)
    has_headers = any(each.headers for each in sections)
    may_be_title &= ~cells_say("citation", labels)
    has_titles = any(each.titles or may_be_title[each.start] for each in sections[1:])
    if not (has_headers or has_titles or recur or _are_lists_apart(table, sections, labels)):
        return [table]

    header, typed = [*table.header, SECTION], table.options.columns
    by = {"group": "+".join(filter(None, [names.reference(header, len(header) - 1), typed.get("group")]))}
    is_asked = any(len(header) - 1 in names.columns_mentioned(header, name) for name in typed.values())
    # Whether neither the user nor a column of ids has said what the meta-analyses are.
    is_open = not (is_asked or table.called("analysis_id") or typed.keys() & {"group", "analysis_id"})
    second = f"row {table.block.row[sections[:2][-1].start]}"
    own_groups = {*table.groups(table.called("group"))[[each.rows[0] for each in sections]]}
    if is_open and len(sections) > 1 and _is_plain(table, sections, labels, recur, follows_a_gap):
        table.notices.append(f"it was split into {len(sections)} meta-analyses; --column group= pools them")
        table = replace(table, options=replace(table.options, columns=typed | by))
    elif is_open and len(sections) > 1 and has_headers:
        ways = [Suggestion("each block is a meta-analysis", by), Suggestion("they are one", {"group": ""})]
        column = table.name(min(table.block.cells.keys() - {*study}))
        raise Doubt(f"{second}, column {column}: a header comes again", ways)
    elif not is_asked and len(sections) > len(own_groups) and (is_open or typed.get("group")):
        finding = f"{second} may head another meta-analysis, but the rows were pooled"
        table.hints.append((finding, Suggestion("to take them apart", by)))
    is_split = is_asked or has_headers or table.options.columns != typed
    return _by_header(table, sections, title) if is_split else [table]


def _as_title(line: list[str]) -> str:
    """The text of a row that could be a title or a note."""
    words = list(dict.fromkeys(filter(None, line)))
    return " ".join(words) if len(words) == 1 or names.says("title", " ".join(words)) else ""


def _sections(table: Columns, lines: dict[int, list[str]], gaps: Flags, labels: Words) -> list[_Section]:
    """`lines` are the rows with no numbers. Those below the last study head nothing."""
    with_numbers = np.setdiff1d(range(len(labels)), list(lines))
    headers = {row for row, line in lines.items() if len({*line} - {""}) > 1 and _is_header(table, line)}
    alone = {row: _as_title(lines[row]) for row in lines if _as_title(lines[row]) and row < with_numbers[-1]}
    # A study with no numbers looks like a title, unless its label recurs or is a citation like the others.
    studies = labels[with_numbers]
    are_cited, titles = cells_say("citation", studies).mean() > 0.5, set()
    for row, text in alone.items():
        is_cited = are_cited and names.says("citation", text) and not names.says("dated_title", text)
        is_title = not (is_cited or text in studies or names.says("statistics", text))
        if {row - 1, row + 1} & headers or (is_title and not headers):
            titles.add(row)
    breaks, sections = titles | headers or set(np.flatnonzero(gaps)), [_Section(0)]
    for row in range(len(labels)):
        if row in breaks and sections[-1].rows and row <= with_numbers[-1]:
            sections.append(_Section(row))
        if row in headers:
            sections[-1].headers.append(lines[row])
        elif row in titles:
            sections[-1].titles.append(alone[row])
        else:
            sections[-1].rows.append(row)
    return sections


def _are_lists_apart(table: Columns, sections: list[_Section], labels: Words) -> bool:
    """Whether blank rows part lists that could each be fitted. One blank row in a sorted list does not."""
    sizes = [len(set(labels[each.rows])) if any(labels) else len(each.rows) for each in sections]
    text = pd.Series(labels, dtype=str)
    last_number = text.str.extract(r"([0-9]+)\D*$")[0].astype(float)
    orders = [text.str.casefold(), last_number, *(pd.Series(table.numbers(i)) for i in table.called("year"))]
    is_sorted = any(each.is_monotonic_increasing and each.nunique() > 1 for each in orders)
    is_one_list = is_sorted and table.block.blank_rows_above().max() < 2
    return sum(size >= limits.FEWEST_STUDIES for size in sizes) > 1 and not is_one_list


def _repeats(table: Columns, line: list[str]) -> list[bool]:
    """For each word in a column of numbers, whether it is that column's name, or a row of it."""
    words = {i: names.words_of(cell) for i, cell in enumerate(line) if cell and i not in table.text_columns}
    return [bool(word) and f"_{word}_" in f"_{names.words_of(table.header[i])}_" for i, word in words.items()]


def _is_header(table: Columns, line: list[str]) -> bool:
    known = {name for name in map(plain_name, line) if names.is_known(name) or name in names.OF_AN_ARM}
    repeats = _repeats(table, line)
    return bool(repeats) and (all(repeats) or (len(repeats) > 1 and len(known) > 1))


def _are_titled_in_headers(table: Columns, sections: list[_Section]) -> bool:
    return all(each.headers and each.headers[-1][0] not in ("", table.header[0]) for each in sections[1:])


def _is_plain(table: Columns, sections: list[_Section], labels: Words, recur: bool, gaps: Flags) -> bool:
    """Whether every section is clearly headed. Where the studies recur, any heading is clear."""
    later = sections[1:]
    is_spaced, is_titled = all(gaps[each.start] for each in later), all(each.titles for each in later)
    if all(each.headers for each in later):
        return recur or is_titled or is_spaced or _are_titled_in_headers(table, sections)
    are_cited = table.called("year") or cells_say("citation", labels).mean() > 0.5
    stand_apart = not any(labels[each.start] for each in later)
    return is_titled and (recur or bool(sections[0].titles and (are_cited or stand_apart or is_spaced)))


def _by_header(table: Columns, sections: list[_Section], title: str) -> list[Columns]:
    tables: dict[tuple[str, ...], list[int]] = {}
    header, column = table.header, np.full(len(table.left_out), "", object)
    has_title_cells = _are_titled_in_headers(table, sections)
    for each in sections:
        if each.headers:
            upper, lower = [(0, line) for line in each.headers[-2:-1]], each.headers[-1]
            is_same = all(all(_repeats(table, line)) for line in each.headers)
            header = table.header if is_same else whole_header(upper, (0, lower), [], names.KNOWN_NAMES)[0]
        first_cell = (each.headers[-1] if each.headers else table.header)[0] if has_title_cells else ""
        name = " / ".join(each.titles) or (title if each.start == 0 else "") or first_cell
        start = f"from row {table.block.row[each.rows[0]]}"
        column[each.rows] = f"{name} ({start})" if name and name in column else name or start
        tables.setdefault(tuple(header), []).extend(each.rows)
    headed = [replace(table, header=list(each), inferred=names.inferred_names(each)) for each in tables]
    titled = [each.with_column(len(each.header), SECTION, "", Cells(texts(column))) for each in headed]
    return [each.take(np.array(rows)) for each, rows in zip(titled, tables.values(), strict=True)]
