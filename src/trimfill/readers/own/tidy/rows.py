"""Rows that do not count: totals, pooled estimates, and those marked as excluded. Also merged cells."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from trimfill.arrays import Flags
from trimfill.readers.formats.sheets import Block, Cells, Words
from trimfill.readers.own import names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.name.labels import looks_merged
from trimfill.readers.own.names import cells_say
from trimfill.readers.raw import texts
from trimfill.text import counted


def tidy_rows(table: Columns) -> Columns:
    table = without_excluded(without_totals(table))
    # A merged cell has its value in its first row. The others are blank, or hold a ditto mark.
    for i in [*table.called("analysis_id"), *table.called("group"), *table.study]:
        is_blank = np.asarray(pc.is_in(table.block.cells[i].labels, texts(["", *names.DITTO])))
        is_skipped = is_blank | (table.left_out == "total_row")
        if not is_skipped.any():
            continue
        cells = np.where(is_skipped, "", table.text(i))
        if looks_merged(cells):
            above = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))
            filled = Cells(texts(np.where(is_blank, cells[above], table.text(i))))
            table = replace(table, block=Block(table.block.row, table.block.cells | {i: filled}))
            table.notices.append(f"blank cells of {table.name(i)} were taken as merged with the one above")
    return table


def without_totals(table: Columns) -> Columns:
    """A trial may be called TOTAL, so a row that could be either is kept, and pointed out."""
    labels = _labels(table)
    is_uncited = ~cells_say("citation", labels, without=r"[=<>]\s*[\d.,]+")  # n = 1998 is no year
    uncited, aside = np.where(is_uncited, labels, ""), r"[(\[:（].*"
    is_total = cells_say("total", uncited, without=aside)
    is_total &= 3 * is_total.sum() <= 2 * len(labels)
    is_doubtful = cells_say("like_a_total", uncited, without=aside) & ~is_total
    # Below studies that are all cited, a last row that is not may be their total, in any language.
    is_doubtful[-1:] |= is_uncited[-1:] & (len(labels) > 3 and not is_uncited[:-1].any())
    for row in np.flatnonzero(is_total):
        if _could_be_a_study(table, labels, is_total, int(row)):
            is_total[row], is_doubtful[row] = False, True
    is_unlabelled = (labels == "") & (table.left_out == "") & (2 * (labels != "").sum() > len(labels))
    is_total |= _are_sums(table, is_total, is_doubtful | is_unlabelled, is_uncited)

    def said(row: np.integer) -> str:
        label = f"is labelled {labels[row][:60]!r}" if labels[row] else "has no label"
        return f"row {table.block.row[row]} {label} and was"

    others = f", with {is_total.sum() - 1:,} more" if is_total.sum() > 1 else ""
    table.notices += [f"{said(row)} left out as no study{others}" for row in np.flatnonzero(is_total)[:1]]
    kept = np.flatnonzero((is_doubtful | is_unlabelled) & ~is_total)[-2:]
    table.notices += [f"{said(row)} read as a study; delete it if it is a total" for row in kept]
    return replace(table, left_out=np.where(is_total, "total_row", table.left_out))


def _labels(table: Columns) -> Words:
    """Each row's label. Where that is blank, the word Total may stand in another column."""
    labels = table.first_text(table.study)
    others = table.block.cells.keys() if table.study else ({0} - {*table.text_columns}) & {*table.block.cells}
    is_blank = labels == ""
    for i in (i for i in sorted(others) if is_blank.any() and table.block.cells[i].is_word[is_blank].any()):
        says_total = cells_say("like_a_total", table.text(i)) | cells_say("total", table.text(i))
        labels = np.where((labels == "") & says_total, table.text(i), labels)
    return labels


def _could_be_a_study(table: Columns, labels: Words, is_total: Flags, row: int) -> bool:
    """A one-word label with a year beside it; or an acronym in mid-table, or smaller than the study above."""
    if not labels[row].isalpha():
        return False
    if any(re.fullmatch(r"(1[6-9]|20)\d\d", table.text(i)[row]) for i in table.called("year")[:1]):
        return True
    sizes = [table.numbers(i, whole=True) for role in ("n1", "n") for i in table.called(role)]
    is_amid = row and is_total.sum() == 1 and (table.left_out[row + 1 :] == "").any()
    is_small = row and not is_total[row - 1] and any(n[row] < n[row - 1] for n in sizes)
    return labels[row].isupper() and len(labels[row]) > 2 and bool(is_small or is_amid)


def _are_sums(table: Columns, is_total: Flags, is_suspect: Flags, is_uncited: Flags) -> Flags:
    """Whatever its label, a row whose counts add up those above it is a total."""
    columns = {i for role in names.WHOLE_ROLES for i in table.called(role) if table.has_numbers(i)}
    are_sums = np.zeros(len(is_total), bool)
    if not columns:
        return are_sums
    counts = np.nan_to_num(np.column_stack([table.numbers(i, whole=True) for i in columns]))  # row, column
    is_break = np.diff(table.block.row) > 1
    starts = np.flatnonzero(np.r_[True, is_break | is_total[:-1]])
    is_last = np.r_[is_break, True] & is_uncited & (len(columns) > 2)
    for row in np.flatnonzero((is_suspect | is_last) & ~is_total)[-200:]:
        for start in {0, starts[starts <= row][-1]}:
            above = counts[start:row][~(is_total | are_sums)[start:row]]
            are_sums[row] |= len(above) > 2 and counts[row].any() and (above.sum(axis=0) == counts[row]).all()
    return are_sums


def without_excluded(table: Columns) -> Columns:
    """A column that excludes rows is obeyed only if the user names it. Otherwise it is pointed out."""
    typed = {role: table.called(role) for role in ("include", "exclude") if role in table.options.columns}
    other_roles = names.KNOWN_NAMES - names.OF_ROLE["study"]
    notes = [i for i in sorted(table.block.cells) if table.plain[i] not in other_roles and table.is_text(i)]
    found = {"exclude": table.matching("exclude"), "include": [*table.matching("include"), *notes]}
    for role, positions in (typed or found).items():
        for i in dict.fromkeys(positions):
            cells, is_named = table.text(i), bool(typed) or i in table.matching(role)
            marked = cells_say("excluded", cells)
            if is_named:
                yes, no = cells_say("yes", cells), cells_say("no", cells)
                # A blank is a no among ticks under Included, and any reason is a yes under Excluded.
                unticked = (cells == "") & (yes.any() and not (no | marked).any())
                marked |= no | unticked if role == "include" else ~cells_say("kept", cells)
            marked &= table.left_out == ""
            finding = f"column {table.name(i)} marks {counted(marked.sum(), 'row')} as excluded"
            if typed:
                table.notices.append(finding)
                table = replace(table, left_out=np.where(marked, "marked_excluded", table.left_out))
            elif marked.any() and not (role == "include" and i in found["exclude"]):
                table.hints.append((f"{finding}, but all were used", table.suggest("to obey it", {role: i})))
    return table
