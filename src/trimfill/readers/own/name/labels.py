"""The columns that say what a row is, such as its study or measure, and which rows belong apart."""

import numpy as np

from trimfill.arrays import Ints
from trimfill.readers.formats.sheets import Words
from trimfill.readers.own import evidence, names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import COCHRANE_ID
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed


def looks_merged(cells: Words) -> bool:
    """Whether values head runs of blanks, and are never simply repeated."""
    is_blank = cells == ""
    is_repeated = (cells[1:] == cells[:-1]) & ~is_blank[1:]
    return bool(0 < len(cells) <= 3 * is_blank.sum() and not is_blank[0] and not is_repeated.any())


def unknown_answer(cells: Words, row: Ints, role: str, name: str) -> str:
    """What is wrong with the first cell of a `side` or `published` column that says something else."""
    allowed = ", ".join(dict.fromkeys(filter(None, names.ANSWERS[role].values())))
    for index in np.flatnonzero(names.meanings(cells, role) == "?")[:1]:
        return f"row {row[index]}, column {name}: {cells[index][:60]!r} is not {allowed} or empty"
    return ""


def label_columns(table: Columns, is_mapped: bool) -> dict[str, list[int]]:
    """The text columns to use. If the user has mapped the data, a faulty label column is passed over."""
    found = {role: table.mapped.get(role, table.called(role)[:1]) for role in names.LABEL_ROLES}
    found |= {"measure": table.measure, "study": table.mapped.get("study", table.study)}
    if "analysis_id" not in table.mapped:
        named = filter(None, map(table.named, names.USUAL["analysis_id"]))
        found["analysis_id"] = [table.only("analysis_id", group) for group in list(named)[:1]]
    for role in sorted(names.ANSWERS.keys() - table.mapped.keys()):
        for i in found[role]:
            if problem := unknown_answer(table.text(i), table.block.row, role, table.name(i)):
                words = names.meanings(table.text(i), role)
                if not is_mapped and (words == "?").sum() < np.isin(words, ("left", "right")).sum():
                    way = Suggestion("the column does not say where studies are missing", {role: ""})
                    raise Doubt(problem, [way])
                table.notices.append(f"{problem}, so the column was passed over")
                found[role] = []
    for i in found["review"] if "review" not in table.mapped else ():
        if {"yes", "no"} == {*names.meanings(table.text(i), "published")} - {""}:  # it means peer review
            found["review"] = []
    return {role: positions for role, positions in found.items() if positions}


def check_one_analysis(
    table: Columns, labels: dict[str, list[int]], one_measure: bool, used: set[int]
) -> None:
    """Refuse a table that has no ids and plainly holds several meta-analyses. If in doubt, give a notice."""
    within = labels.get("analysis_id", []) + labels.get("group", [])
    if len(table.named(names.expanded("{heterogeneity}"))) > 1:
        table.notices.append("its columns report heterogeneity, so its rows may be pooled results")

    def varying(positions: list[int]) -> list[int]:
        return [i for i in positions if table.varies(table.text(i), within)]

    def numbering(kind: str) -> list[int]:
        return [i for i in table.matching(kind) if evidence.are_counts(table.numbers(i))][:1]

    ids = [] if "analysis_id" in labels else varying(table.matching("review") + table.named(["id"]))
    reviews = [i for i in ids if table.plain[i] != "id"]
    cochrane = [i for i in ids if COCHRANE_ID.search(table.text(i)[0])][:1]
    numbers = numbering("comparison") + numbering("outcome")
    numbers = numbers if len(numbers) == 2 and varying(numbers) else []
    # Cochrane's exports have these, and one is enough: the others may have been lost on the way.
    keys = table.matching("cochrane_key") + table.matching("cochrane_title") * ("studyname" in table.plain)
    numbers = list(dict.fromkeys(numbers + varying(keys)))
    stated = table.stated_measures
    measures = labels["measure"] if not one_measure and table.varies(stated, within) else []
    others = [i for i in varying(table.matching("question")) + reviews if i not in cochrane]
    if numbers:
        by = listed(list(map(table.name, numbers)))
        problem = f"the rows are of several comparisons or outcomes, by {by}"
        parts = (cochrane or reviews[:1]) + numbers + varying(table.matching("subgroup"))[:1]
    elif measures:
        words = dict.fromkeys(table.text(measures[0])[stated != ""])
        problem = f"column {table.name(measures[0])} mixes measures ({', '.join(list(words)[:6])})"
        parts = cochrane + others + measures
    elif cochrane:
        problem, parts = f"column {table.name(cochrane[0])} names several Cochrane reviews", cochrane + others
    else:
        dividing = others + varying(table.matching("treatments")) or _dividing(table, labels, within, used)
        for i in dividing[:1]:
            by = table.references([*labels.get("group", []), i])
            finding = f"rows that differ in {table.name(i)} were pooled, but may be separate meta-analyses"
            table.hints.append((finding, Suggestion("to take them apart", {"group": by})))
        return
    if within or "analysis_id" in table.mapped:
        table.notices.append(f"{problem}, and such rows were pooled")
        return
    condition = f"each {listed(list(map(table.name, parts)))} is a meta-analysis"
    problem += ", so the table is not one meta-analysis. To pool it even so, give --column analysis_id="
    raise Doubt(problem, [Suggestion(condition, {"analysis_id": table.references(parts)})])


def _dividing(table: Columns, labels: dict[str, list[int]], within: list[int], used: set[int]) -> list[int]:
    """Columns across which the studies recur, or that hold merged cells or sorted topics; likeliest first."""
    if [] in (table.mapped.get("analysis_id"), table.mapped.get("group")):
        return []
    rows, study = len(table.left_out), within + labels.get("study", [])
    repeats = rows - len(set(table.groups(study))) if "study" in labels else 0
    scores = {}
    for i in sorted(table.block.cells.keys() - used - {*study, *labels.get("year", [])}):
        if i in table.text_columns or (repeats and evidence.are_counts(table.numbers(i))):
            levels = len(set(table.text(i)) - {""})
            if 2 <= levels <= (rows / 3 if i in table.text_columns else min(rows / 3, 6)):
                separated = repeats and len(set(table.groups([*study, i]))) - (rows - repeats)
                is_sorted = (table.text(i)[1:] != table.text(i)[:-1]).sum() < levels
                do_recur = 2 * separated > repeats and (is_sorted or 5 * separated > rows)
                if do_recur or (is_sorted and table.says("topic", i)) or looks_merged(table.text(i)):
                    scores[i] = (i not in table.text_columns, -separated, levels)
    return sorted(scores, key=scores.__getitem__)
