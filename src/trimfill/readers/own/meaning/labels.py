"""The columns that say what a row is, such as its study or measure, and which rows belong apart."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from trimfill.arrays import Flags
from trimfill.errors import TrimfillError
from trimfill.readers.own import column_names as names
from trimfill.readers.own.meaning import evidence
from trimfill.readers.own.meaning.columns import Columns
from trimfill.readers.raw import COCHRANE_ID, plain_name
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed

Words = NDArray[np.str_]

_NOTHING = dict.fromkeys(("", "na", "nan", "none", "null", "nr", "unknown", "unclear"), "")
_YES, _NO = "1 yes y true published pub", "0 no n false unpublished notpublished unpub"
# The cells that these roles can hold, by their plain form, and what each stands for.
WORDS = {
    "side": _NOTHING | {"left": "left", "right": "right"},
    "published": _NOTHING | dict.fromkeys(_YES.split(), "yes") | dict.fromkeys(_NO.split(), "no"),
}
_NUMBER = "(nr|no|num|number|id)?"
_REVIEW = re.compile(r"review(id|doi)?|cdnumber|cochraneid")
_COMPARISON = re.compile(f"comparison{_NUMBER}|comp(nr|no)|analysisgroup")
_OUTCOME = re.compile(f"outcome{_NUMBER}|analysisnumber")
_SUBGROUP = re.compile(f"subgroup({_NUMBER}|name)")
# Cochrane's exports have these, and one is enough: the others may have been lost on the way.
_COCHRANE_KEY = re.compile("analysis(group|number|name)|(comparison|outcome)(nr|number)")
_COCHRANE_TITLE = re.compile("(comparison|outcome)name")
_OUTCOME_NAME = re.compile("outcome(name)?")
_ARM = re.compile(r"treatment|treat|trt|t|arm|group|grp|intervention|condition|drug")
_TREATMENTS = re.compile(r"(treatment|treat|trt)[12]")
_YEAR = re.compile("(publication|pub)?year")
LAYOUT_NAMES = (
    *(_REVIEW, _COMPARISON, _OUTCOME, _SUBGROUP, _COCHRANE_KEY, _COCHRANE_TITLE),
    *(_OUTCOME_NAME, _ARM, _TREATMENTS, _YEAR),
)


def translated(labels: pa.Array, role: str) -> Words:
    """What each cell of a `measure`, `side` or `published` column says; ? for a word that is not known."""
    coded = labels.dictionary_encode()
    words = [
        names.measure_named(word) if role == "measure" else WORDS[role].get(_plain_cell(word), "?")
        for word in coded.dictionary.to_pylist()
    ]
    return np.asarray(np.array(words, str)[coded.indices.to_numpy()])


def _plain_cell(word: str) -> str:
    """A column with gaps is often written as 1.0 and 0.0."""
    return re.sub(r"[.,]0+$", "", word) if re.search(r"\d", word) else plain_name(word)


def _named(table: Columns, role: str) -> list[int]:
    if role in table.mapped:
        return table.mapped[role]
    return [i for group in names.USUAL_NAMES[role] + names.LOOSE_NAMES[role] for i in table.named(group)]


def _measure_column(table: Columns) -> list[int]:
    """A column named `measure` more often names a questionnaire."""
    for i in _named(table, "measure"):
        known = np.count_nonzero(translated(table.labels(i), "measure"))
        filled = pc.sum(pc.not_equal(table.labels(i), "")).as_py() or 0
        if "measure" in table.mapped or 2 * known > filled or (known and table.plain[i] == "measure"):
            return [i]
    return []


def stated_measures(table: Columns) -> Words:
    found = _measure_column(table)
    return translated(table.labels(found[0]), "measure") if found else np.full(len(table.block.row), "")


def ratio_rows(stated: Words) -> Flags:
    """In a table of ratios, every row but those that its measure column calls differences."""
    return np.isin(stated, ("", *names.RATIO_MEASURES))


def label_columns(table: Columns, is_mapped: bool, notices: list[str]) -> dict[str, list[int]]:
    """The text columns to use. With `is_mapped`, the user named the data, and nothing may block them."""
    found = {role: _named(table, role) for role in names.TEXT_ROLES} | {"measure": _measure_column(table)}
    if "analysis_id" not in table.mapped:
        groups = (table.named(group) for group in names.USUAL_NAMES["analysis_id"])
        found["analysis_id"] = [
            table.only("analysis_id", group)
            for group in groups
            if group and group[0] in found["analysis_id"][:1]
        ]
    found = {role: positions if role in table.mapped else positions[:1] for role, positions in found.items()}
    for role in WORDS.keys() - table.mapped.keys():
        for i in found[role]:
            words = translated(table.labels(i), role)
            if not (words == "?").any():
                continue
            index = int(np.argmax(words == "?"))
            problem = unknown_word(
                role, table.block.row[index], table.name(i), table.labels(i)[index].as_py()
            )
            if (
                role == "side"
                and not is_mapped
                and (words == "?").sum() < np.isin(words, ("left", "right")).sum()
            ):
                raise Doubt(
                    problem, [Suggestion("the column does not say where studies are missing", {role: ""})]
                )
            notices.append(f"{problem}, so the column was passed over")
            found[role] = []
    if "review" not in table.mapped:  # yes and no would mean peer review
        found["review"] = [i for i in found["review"] if not _is_yes_or_no(table.labels(i))]
    if "study" not in table.mapped:
        found["study"] += _telling_year(table, found["study"])
    return {role: positions for role, positions in found.items() if positions}


def _telling_year(table: Columns, study: list[int]) -> list[int]:
    """The column of years, where it tells apart the studies of one author."""
    years = _matching(table, _YEAR)[:1]
    if not (study and years) or pc.any(pc.match_substring_regex(table.labels(study[0]), r"\d")).as_py():
        return []
    return years * _varies(table, table.labels(years[0]).to_numpy(zero_copy_only=False), study)


def _is_yes_or_no(labels: pa.Array) -> bool:
    return set(translated(labels.unique(), "published")) - {""} == {"yes", "no"}


def unknown_word(role: str, row: int, name: str, word: str) -> str:
    allowed = {"side": "left, right", "published": "yes, no"}[role]
    return f"row {row}, column {name}: {word[:60]!r} is not {allowed} or empty"


def _matching(table: Columns, pattern: re.Pattern[str]) -> list[int]:
    return [i for i in table.block.cells if pattern.fullmatch(table.plain[i])]


def _frame(table: Columns, positions: list[int]) -> pd.DataFrame:
    return pd.DataFrame({i: table.labels(i).to_numpy(zero_copy_only=False) for i in positions})


def _varies(table: Columns, values: Words, within: list[int]) -> bool:
    """Whether the rows that agree in the columns `within` have more than one value."""
    if len(set(pd.unique(values)) - {""}) < 2:
        return False
    rows = _frame(table, within).assign(value=values, whole=0)[values != ""].drop_duplicates()
    return bool(rows.duplicated([*within, "whole"]).any())


def check_one_question(table: Columns, labels: dict[str, list[int]], one_measure: bool) -> list[str]:
    """Refuse a table without ids that is plainly several meta-analyses; of any other, say what it mixes."""
    within = labels.get("analysis_id", []) + labels.get("group", [])

    def varying(positions: list[int]) -> list[int]:
        texts = {i: table.labels(i).to_numpy(zero_copy_only=False) for i in positions}
        return [i for i in positions if _varies(table, texts[i], within)]

    def numbering(pattern: re.Pattern[str]) -> list[int]:
        return [i for i in _matching(table, pattern) if evidence.are_counts(table.numbers(i))][:1]

    reviews = [] if "analysis_id" in labels else varying(_matching(table, _REVIEW))
    cochrane = [
        i
        for i in (reviews + ([] if "analysis_id" in labels else varying(table.named(["id"]))))
        if COCHRANE_ID.search(table.labels(i)[0].as_py())
    ][:1]
    numbers = numbering(_COMPARISON) + numbering(_OUTCOME)
    numbers = numbers if len(numbers) == 2 and varying(numbers) else []
    titles = _matching(table, _COCHRANE_TITLE) if "studyname" in table.plain else []
    numbers = list(dict.fromkeys(numbers + varying(_matching(table, _COCHRANE_KEY) + titles)))
    stated = stated_measures(table)
    measures = labels["measure"] if not one_measure and _varies(table, stated, within) else []
    others = varying(_matching(table, _OUTCOME_NAME)) + reviews
    if numbers:
        problem = (
            f"the rows are of several comparisons or outcomes, by {listed(list(map(table.name, numbers)))}"
        )
        parts = (cochrane or reviews[:1]) + numbers + varying(_matching(table, _SUBGROUP))[:1]
    elif measures:
        words = dict.fromkeys(table.labels(measures[0]).filter(stated != "").to_pylist())
        problem = f"column {table.name(measures[0])} mixes measures ({', '.join(list(words)[:6])})"
        parts = cochrane + [i for i in others if i not in cochrane] + measures
    elif cochrane:
        problem = f"column {table.name(cochrane[0])} names several Cochrane reviews"
        parts = cochrane + [i for i in others if i not in cochrane]
    else:
        pairs = varying(_matching(table, _TREATMENTS))
        return [
            f"rows that differ in {table.name(i)} were pooled; --by takes them apart"
            for i in (others + pairs)[:1]
        ]
    if within or "analysis_id" in table.mapped:
        return [f"{problem}, and such rows were pooled"]
    key = "+".join(names.reference(table.sheet.header, i) for i in parts)
    apart = Suggestion(
        f"each {listed(list(map(table.name, parts)))} is a meta-analysis", {"analysis_id": key}
    )
    raise Doubt(
        f"{problem}, so the table is not one meta-analysis. To pool it even so, give --column analysis_id=",
        [apart],
    )


def refuse_one_row_an_arm(table: Columns) -> None:
    """Such a table has a column of treatments that tells the rows of each study apart."""
    studies = _named(table, "study")[:1] if "study" not in table.mapped else table.mapped["study"]
    for arm in _matching(table, _ARM) if studies else ():
        rows = _frame(table, [*studies, arm])
        arms = rows.groupby(studies)[arm].transform("nunique").to_numpy(float)
        if evidence.most(arms > 1, arms):
            raise TrimfillError(
                f"the table seems to have one row an arm, as {table.name(arm)} differs within "
                f"{table.name(studies[0])}. trimfill takes one row a study: put the two arms side by side, "
                "as events1, n1, events2, n2 or as mean1, sd1, n1, mean2, sd2, n2"
            )
