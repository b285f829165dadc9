"""One made-up review in each format, and the ways in which people save text."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd

# Study, then events and total in each arm.
TRIALS = [
    ("Müller 1999", 12, 140, 20, 138),
    ("NA", 0, 25, 3, 24),
    ("O’Neil, Ng & Co", 95, 1204, 130, 1198),
    ("Diaz 2004", 8, 60, 7, 61),
    ("Eze 2010", 30, 210, 41, 205),
]


def log_odds_ratio(events1, n1, events2, n2):
    a, b, c, d = np.array([events1, n1 - events1, events2, n2 - events2]) + 0.5 * (events1 == 0)
    return float(np.log(a * d / (b * c))), float(1 / a + 1 / b + 1 / c + 1 / d)


LABELS = [name for name, *_ in TRIALS]
YI, VI = zip(*(log_odds_ratio(*counts) for _, *counts in TRIALS), strict=True)
RATIOS = [round(float(np.exp(yi)), 6) for yi in YI]


def plain_table():
    return [["study", "yi", "vi", "n"], *([*row, None] for row in zip(LABELS, YI, VI, strict=True))]


def data_rows():
    header = "Analysis group,Analysis number,Analysis name,Subgroup,Study,GIV Mean,GIV SE,Experimental cases,"
    header += "Experimental N,Control cases,Control N,Mean,Variance"
    # As in real packages, the unused GIV columns hold stale values.
    rows = (
        [1, 2, "Death", None, name, 0, 0.35, *counts, ratio, None]
        for (name, *counts), ratio in zip(TRIALS, RATIOS, strict=True)
    )
    return [header.split(","), *rows]


def revman_csv():
    header = "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,"
    header += "Events 1,Total 1,Events 2,Total 2,Effect Estimate"
    return [
        header.split(","),
        [1, 0, 0, "Drug against placebo", *[None] * 7],
        [1, 2, 0, "Death", "DIC", "OR", 145, 1639, 201, 1626, 0.69],
        *(
            [1, 2, 0, name, None, None, *counts, ratio]
            for (name, *counts), ratio in zip(TRIALS, RATIOS, strict=True)
        ),
    ]


def revman_unnumbered():
    return [row[3:] for row in revman_csv()]


def library_table():
    header = "id,comparison.nr,outcome.nr,outcome.name,outcome.flag,outcome.measure,subgroup.nr,study.name,"
    header += "events1,total1,events2,total2,effect.size"
    rows = (
        ["CD000009", 1, 2, "Death", "DICH", "OR", 0, *trial, ratio]
        for trial, ratio in zip(TRIALS, RATIOS, strict=True)
    )
    return [header.split(","), *rows]


TABLES = {
    "plain": plain_table,
    "data-rows": data_rows,
    "revman-csv": revman_csv,
    "revman-unnumbered": revman_unnumbered,
    "library": library_table,
}


def frame_of(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def revman_xml(outcome=None):
    studies = "".join(
        f'<STUDY ID="STD-{i}" NAME="{name.replace("&", "&amp;")}"/>\n' for i, name in enumerate(LABELS)
    )
    data = "".join(
        f'<DICH_DATA STUDY_ID="STD-{i}" EVENTS_1="{a}" TOTAL_1="{n1}" EVENTS_2="{c}" '
        f'TOTAL_2="{n2}" EFFECT_SIZE="{RATIOS[i]}"/>\n'
        for i, (_, a, n1, c, n2) in enumerate(TRIALS)
    )
    outcome = outcome or f'<DICH_OUTCOME NO="2" EFFECT_MEASURE="OR"><NAME>Death</NAME>\n{data}</DICH_OUTCOME>'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<COCHRANE_REVIEW ID="000000000000000000">\n'
        f"<STUDIES_AND_REFERENCES>{studies}</STUDIES_AND_REFERENCES>\n"
        f'<ANALYSES_AND_DATA><COMPARISON NO="1">{outcome}</COMPARISON></ANALYSES_AND_DATA>\n'
        "</COCHRANE_REVIEW>\n"
    )


PLAIN = {
    "encoding": "utf-8", "marks": ",.", "newline": "\n", "above": "", "blank_rows": False, "padding": "",
    "case": str, "minus": "-", "missing": "", "row_numbers": False, "quoting": csv.QUOTE_MINIMAL,
}  # fmt: skip
FORMS = {
    "encoding": ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
    "marks": [";,", ";.", "\t.", "\t,", ",,", "|."],
    "newline": ["\r\n", "\r"],
    "above": ["sep", "Table 2: trials, by study\n\nExported 1 May\n"],
    "blank_rows": [True],
    "padding": [" ", "\xa0"],
    "case": [str.upper, str.lower],
    "minus": ["–"],
    "missing": ["NA", "#N/A", "n/a", ".", "NaN", "NULL"],
    "row_numbers": [True],
    "quoting": [csv.QUOTE_ALL],
}


def as_text(rows, **changes):
    form = PLAIN | changes
    (delimiter, decimal), stream = form["marks"], io.StringIO()
    numeric = [
        any(isinstance(row[i], int | float) for row in rows) or name in ("n", "Variance")
        for i, name in enumerate(rows[0])
    ]

    def cell(value, is_numeric):
        if value is None:
            return form["missing"] if is_numeric else ""
        text = str(value).replace(".", decimal).replace("-", form["minus"]) if is_numeric else value
        return f"{form['padding']}{text}{form['padding']}"

    lines = [
        [form["padding"] + form["case"](name) for name in rows[0]],
        *(list(map(cell, row, numeric)) for row in rows[1:]),
    ]
    if form["row_numbers"]:
        lines = [[number or "", *line] for number, line in enumerate(lines)]
    if form["blank_rows"]:
        lines = [*lines[:3], [], [""] * len(lines[0]), *lines[3:], []]
    csv.writer(stream, delimiter=delimiter, lineterminator="\n", quoting=form["quoting"]).writerows(lines)
    above = f"sep={delimiter}\n" if form["above"] == "sep" else form["above"]
    return (above + stream.getvalue()).replace("\n", form["newline"]).encode(form["encoding"])


def as_workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def assert_is_the_sample(studies):
    assert studies.study.tolist() == LABELS
    np.testing.assert_allclose(studies[["yi", "vi"]].T, [YI, VI], rtol=1e-12)
