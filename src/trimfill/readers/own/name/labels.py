"""The columns that say what a row is, such as its study or measure, and which rows belong apart."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Words
from trimfill.readers.own import column_names as names
from trimfill.readers.own import evidence
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import COCHRANE_ID, plain_name, texts
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed


def cells_say(kind: str, cells: Words, without: str = "") -> Flags:
    """Which cells match a pattern of names.toml, once what matches `without` is taken out of them."""
    codes, distinct = pd.factorize(cells)
    distinct = pc.replace_substring_regex(texts(distinct), without, "").to_pylist() if without else distinct
    if len(distinct) > 500:  # Arrow is slow to start, and then much the quicker
        spaced = pc.replace_substring_regex(pc.utf8_lower(texts(distinct)), r"[^\pL\pN]+", "_")
        pattern = "".join(names.pattern(kind).pattern.split())
        found = pc.match_substring_regex(pc.utf8_trim(spaced, "_"), pattern)
        return np.asarray(found.to_numpy(zero_copy_only=False)[codes])
    return np.asarray(np.array([names.says(kind, cell) for cell in distinct], bool)[codes])


def groups_of(table: Columns, positions: list[int]) -> Ints:
    """The same number for the rows that agree in these columns."""
    groups = np.zeros(len(table.left_out), np.int64)
    for i in positions:
        groups = pd.factorize(groups * len(groups) + pd.factorize(table.text(i))[0])[0]
    return groups


def _varies(table: Columns, values: Words, within: list[int]) -> bool:
    """Whether the rows that agree in the columns `within` have more than one value."""
    groups, codes = groups_of(table, within)[values != ""], pd.factorize(values[values != ""])[0]
    return len(pd.unique(groups * len(values) + codes)) > len(pd.unique(groups))


def looks_merged(cells: Words) -> bool:
    """Whether values head runs of blanks, and are never simply repeated."""
    is_blank = cells == ""
    is_repeated = (cells[1:] == cells[:-1]) & ~is_blank[1:]
    return bool(0 < len(cells) <= 3 * is_blank.sum() and not is_blank[0] and not is_repeated.any())


def translated(cells: Words, role: str) -> Words:
    """What each cell of a `measure`, `side` or `published` column says; ? for a word that is not known."""
    codes, distinct = pd.factorize(cells)
    # A column with gaps is often written as 1.0 and 0.0.
    plain = (re.sub(r"[.,]0+$", "", w) if re.search(r"\d", w) else plain_name(w) for w in distinct)
    if role == "measure":
        words = [names.MEASURE_WORDS.get(re.sub("^(log|ln)", "", plain_name(word)), "") for word in plain]
    else:
        words = [names.ANSWERS[role].get(word, "?") for word in plain]
    return np.asarray(np.array(words, str)[codes])


def checked_words(given: pa.Array, block: Block, role: str, name: str) -> pa.Array:
    cells = given.to_numpy(zero_copy_only=False)
    if problem := _unknown_word(cells, block, role, name):
        raise TrimfillError(f"{problem}; to ignore the column, give --column {role}= (the `columns` setting)")
    return texts(translated(cells, role))


def _unknown_word(cells: Words, block: Block, role: str, name: str) -> str:
    allowed = ", ".join(dict.fromkeys(filter(None, names.ANSWERS[role].values())))
    for index in np.flatnonzero(translated(cells, role) == "?")[:1]:
        return f"row {block.row[index]}, column {name}: {cells[index][:60]!r} is not {allowed} or empty"
    return ""


def _measure_column(table: Columns) -> list[int]:
    """A column named `measure` more often names a questionnaire."""
    for i in table.called("measure"):
        known, filled = np.count_nonzero(translated(table.text(i), "measure")), (table.text(i) != "").sum()
        if "measure" in table.mapped or 2 * known > filled or (known and table.plain[i] == "measure"):
            return [i]
    return []


def stated_measures(table: Columns) -> Words:
    found = _measure_column(table)
    return translated(table.text(found[0]), "measure") if found else np.full(len(table.block.row), "")


def ratio_rows(stated: Words) -> Flags:
    """In a table of ratios, every row but those that its measure column calls differences."""
    return np.isin(stated, ("", *names.RATIO_MEASURES))


def study_columns(table: Columns) -> list[int]:
    """The labels, by name or else by content, with the year where it tells apart one author's studies."""
    study = table.called("study")
    if "study" in table.options.columns:
        return study
    if not study or (table.plain[study[0]] == "id" and study[0] not in table.of_words):
        taken = {*table.taken, *table.called("group"), *table.called("analysis_id")}
        free = [i for i in table.of_words if i not in taken and table.plain[i] not in names.KNOWN_NAMES]
        free = [i for i in free if not table.says("no_label", i)]
        cited = [i for i in free if cells_say("citation", table.text(i)[:200]).mean() > 0.4]
        data = min(table.named(names.DATA_NAMES), default=1)
        leading = [i for i in free if not study and (i < data or table.plain[i] == "rownames")]
        varied = [i for i in leading if len(set(table.text(i)) - {""}) >= max(3, len(table.left_out) / 3)]
        study = cited + varied + study
    study, years = study[:1], table.called("year")[:1]
    if not (study and years) or re.search(r"\d", "".join(table.text(study[0]))):
        return study
    return study + years * _varies(table, table.text(years[0]), study)


def label_columns(table: Columns, is_mapped: bool) -> dict[str, list[int]]:
    """The text columns to use. With `is_mapped`, the user named the data, and nothing may block them."""
    found = {role: table.mapped.get(role, table.called(role)[:1]) for role in names.LABEL_ROLES}
    found |= {"measure": _measure_column(table), "study": table.mapped.get("study", study_columns(table))}
    if "analysis_id" not in table.mapped:
        named = filter(None, map(table.named, names.USUAL["analysis_id"]))
        found["analysis_id"] = [table.only("analysis_id", group) for group in list(named)[:1]]
    for role in sorted(names.ANSWERS.keys() - table.mapped.keys()):
        for i in found[role]:
            if problem := _unknown_word(table.text(i), table.block, role, table.name(i)):
                words = translated(table.text(i), role)
                if not is_mapped and (words == "?").sum() < np.isin(words, ("left", "right")).sum():
                    way = Suggestion("the column does not say where studies are missing", {role: ""})
                    raise Doubt(problem, [way])
                table.notices.append(f"{problem}, so the column was passed over")
                found[role] = []
    for i in found["review"] if "review" not in table.mapped else ():
        if set(translated(table.text(i), "published")) - {""} == {"yes", "no"}:  # this would be peer review
            found["review"] = []
    return {role: positions for role, positions in found.items() if positions}


def check_one_question(
    table: Columns, labels: dict[str, list[int]], one_measure: bool, used: set[int]
) -> None:
    """Refuse a table without ids that is plainly several meta-analyses; of any other, say what it mixes."""
    within = labels.get("analysis_id", []) + labels.get("group", [])

    def varying(positions: list[int]) -> list[int]:
        return [i for i in positions if _varies(table, table.text(i), within)]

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
    stated = stated_measures(table)
    measures = labels["measure"] if not one_measure and _varies(table, stated, within) else []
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
        parting = others + varying(table.matching("treatments")) or _parting(table, labels, within, used)
        for i in parting[:1]:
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


def _parting(table: Columns, labels: dict[str, list[int]], within: list[int], used: set[int]) -> list[int]:
    """The likeliest first: columns across which the studies recur, of merged cells, or of sorted topics."""
    if [] in (table.mapped.get("analysis_id"), table.mapped.get("group")):
        return []
    rows, study = len(table.left_out), within + labels.get("study", [])
    repeats = rows - len(set(groups_of(table, study))) if "study" in labels else 0
    scores = {}
    for i in sorted(table.block.cells.keys() - used - {*study, *labels.get("year", [])}):
        if i in table.of_words or (repeats and evidence.are_counts(table.numbers(i))):
            levels = len(set(table.text(i)) - {""})
            if 2 <= levels <= (rows / 3 if i in table.of_words else min(rows / 3, 6)):
                parted = repeats and len(set(groups_of(table, [*study, i]))) - (rows - repeats)
                is_sorted = (table.text(i)[1:] != table.text(i)[:-1]).sum() < levels
                do_recur = 2 * parted > repeats and (is_sorted or 5 * parted > rows)
                if do_recur or (is_sorted and table.says("topic", i)) or looks_merged(table.text(i)):
                    scores[i] = (i not in table.of_words, -parted, levels)
    return sorted(scores, key=scores.__getitem__)
