"""Extraction sheets as people keep them: eight invented trials, laid out in many ways."""

import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.readers.samples import as_text, as_workbook
from tests.readers.trials import COLUMNS, E1, E2, EFFECTS, LOG_OR, N1, N2, SE
from trimfill import TrimfillError, trim_and_fill
from trimfill.cli.picking import pick
from trimfill.readers.own.names import cells_say

NAMES = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple"]
CITED = [f"{name} {2001 + i}" for i, name in enumerate(NAMES)]
C = {name: list(map(str, values)) for name, values in COLUMNS.items()}
C |= {"name": NAMES, "cited": CITED, "blank": [""] * 8, "year": list(map(str, range(2001, 2009)))}
COUNTS = "Study={name}|events1={e1}|n1={n1}|events2={e2}|n2={n2}"
GIVEN = "Study={name}|g={y}|SE={se}"
SUMS = [int(each.sum()) for each in (E1, N1, E2, N2)]


def sheet(layout):
    """`layout` lists NAME=CELL with | between, and {column} in a cell stands for each trial's value."""
    header, cells = zip(*(each.split("=", 1) for each in layout.split("|")), strict=True)
    values = [{name: column[i] for name, column in C.items()} for i in range(8)]
    return [list(header), *([cell.format(**own) for cell in cells] for own in values)]


@pytest.fixture
def rows(read):
    def one(lines, kind="csv", **options):
        width = max(map(len, lines))
        lines = [[*line, *[None] * (width - len(line))] for line in lines]
        if kind == "xlsx":
            return read(as_workbook(Data=lines), "t.xlsx", **options)
        return read(as_text([[cell or "" for cell in lines[0]], *lines[1:]]), "t.csv", **options)

    return one


def assert_effects(studies, measure="logOR", times=1):
    np.testing.assert_allclose(studies[["yi", "vi"]].T, np.tile(EFFECTS[measure], times), rtol=1e-6)


def notices(studies):
    return "\n".join(studies.attrs["notices"])


def thetas(followed):
    return [fits[0]["observed"]["theta"] for _, fits in followed]


def theta(measure="logOR"):
    return trim_and_fill(*EFFECTS[measure]).observed.theta


@pytest.mark.parametrize(
    ("layout", "measure"),
    [
        ("Intervention (n/N)={e1} / {n1}|Placebo (n/N)={e2} / {n2}", "logOR"),
        ("Control events/total={e2}/{n2} (9%)|Treatment events/total={e1}/{n1} (7.5%)", "logOR"),
        ("Experimental group={e1} of {n1}|Control group={e2} of {n2}", "logOR"),
        ("n/N treated={e1}／{n1}|n/N control={e2}／{n2}|M/F={n1}/{n2}", "logOR"),
        ("n/N={e1}/{n1}", "PLO"),
        (
            "Treatment events, n (%)={e1} (9.1)|Treatment N={n1}|Control, n (%)={e2} (9%)|Control N={n2}",
            "logOR",
        ),
        (
            "Mean (SD) treatment={m1} ({sd1})|N treatment={n1}|Mean (SD) control={m2} ({sd2})|N control={n2}",
            "MD",
        ),
        ("Control, mean±SEM={m2}±{sem2}|Control n={n2}|Exp, mean±SEM={m1} +/- {sem1}|Exp n={n1}", "MD"),
        ("OR (95% CI)={or} ({or_low}-{or_high})", "logOR"),
        ("Odds ratio [95%CI]={or} [{or_low}, {or_high}]*", "logOR"),
        ("OR={or} (95% CI {or_low} to {or_high})", "logOR"),
        ("HR（95%CI）={or}（{or_low}～{or_high}）", "logOR"),
        ("RR={or}|95% CI={or_low}–{or_high}", "logOR"),
        ("SMD={y}|95% CI=[{low}; {high}]", "logOR"),
        ("MD (95% CI)={y} ({low} to {high})", "logOR"),
        ("Mean difference (95% CI)={y} ({low}-{high})", "logOR"),
        ("Estimate (SE)={y} ({se})", "logOR"),
        ("A={e1}|B={rest1}|C={e2}|D={rest2}", "logOR"),
        ("d={y}|Lower limit of 95% CI={low}|Higher limit of 95% CI={high}", "logOR"),
        ("ln(OR)={y}|SE of ln(OR)={se}", "logOR"),
        ("logRR={y}|logSE={se}", "logOR"),
        ("Treatment n={e1}|Treatment N={n1}|Control n={e2}|Control N={n2}", "logOR"),
        (
            "Number of events in treatment group={e1}|Total in treatment group={n1}|"
            "No. of events in control group={e2}|Total in control group={n2}",
            "logOR",
        ),
        # What was read without the compound cells is still read so.
        ("ai={e1}|n1i={n1}|ci={e2}|n2i={n2}|RR (95% CI)=1.1 (0.9-1.3)", "logOR"),
        ("Ee={e1}|Ne={n1}|Ec={e2}|Nc={n2}|RR (95% CI)=1.1 (0.9-1.3)", "logOR"),
        ("g={y}|se={se}|SMD (95% CI)=0.1 (-0.1 to 0.3)|Age=61.2 ± 3.1", "logOR"),
        ("d={y}|se={se}|SMD (95% CI)=0.1 (-0.1 to 0.3)", "logOR"),
        ("xi={e1}|ni={n1}|RR (95% CI)=1.1 (0.9-1.3)", "PLO"),
        ("r={r}|n={n1}|RR (95% CI)={or} ({or_low}-{or_high})", "ZCOR"),
        ("hr={or}|hr.lb={or_low}|hr.ub={or_high}|logse={r}", "logOR"),
        ("estimate={y}|ci.lb={low}|ci.ub={high}|logse={se}9", "logOR"),
        ("beta={y}|se_beta={se}|OR={or}|logse={r}", "logOR"),
        ("Ne={n1}|Me={m1}|Se={sd1}|Nc={n2}|Mc={m2}|Sc={sd2}|OR={or}|logse={r}", "MD"),
        (
            "Exposed cases={e1}|Unexposed cases={e2}|Exposed controls={rest1}|Unexposed controls={rest2}",
            "logOR",
        ),
        ("Cases={e1}|N={n1}|RR={or}|95% CI=({or_low}-{or_high})", "logOR"),
        ("beta={y}|se_beta={se}|z={z}|lnSE={r}", "logOR"),
        ("xi={e1}|ni={n1}|ratio={dummy}|CI upper limit={high}|RR (95% CI)={or} ({or_low}-{or_high})", "PLO"),
        ("Treatment % (n)=9 ({e1})|Treatment N={n1}|Control % (n)=12 ({e2})|Control N={n2}", "logOR"),
        (
            "Exp events (%)={e1} (9)|Exp N={n1}|Control events (%)={e2} (9)|Control N={n2}",
            "logOR",
        ),
        ("Treatment (yes/no)={e1}/{rest1}|Control (yes/no)={e2}/{rest2}", "logOR"),
        ("Exp events/non-events={e1}/{rest1}|Control events/non-events={e2}/{rest2}", "logOR"),
        ("Prevalence (n/N)={e1}/{n1}", "PLO"),
        ("HR (95% CI)={or}* ({or_low}-{or_high})†", "logOR"),
    ],
)
def test_cells_and_names_that_need_no_flag(rows, layout, measure):
    assert_effects(rows(sheet("Study={name}|" + layout)), measure)


def test_a_ratio_in_a_cell_beside_other_data_is_named(rows):
    ratio = "|HR (95% CI)={or} ({or_low}-{or_high})"
    assert "used, and not 'HR (95% CI)'" in notices(rows(sheet("xi={e1}|ni={n1}" + ratio)))
    assert "used, and not 'HR (95% CI)'" in notices(rows(sheet("ai={e1}|n1i={n1}|ci={e1}|n2i={n2}" + ratio)))
    assert "used, and not" not in notices(rows(sheet(COUNTS + ratio)))
    cohorts = rows(sheet("Cases={e1}|N={n1}" + ratio))
    assert_effects(cohorts)
    assert "also holds proportions" in notices(cohorts)


@pytest.mark.parametrize("name", ["M/F", "sex", "male/female"])
def test_men_and_women_are_no_events_and_totals(rows, every_suggestion_is_followed, name):
    with pytest.raises(TrimfillError, match="no effects were found"):
        rows(sheet(f"Intervention {name}={{e1}}/{{n1}}|Control {name}={{e2}}/{{n2}}"))
    assert not every_suggestion_is_followed


def test_of_n_and_capital_n_neither_is_the_sample_size(rows):
    assert "more than one column could be n" in notices(rows(sheet(GIVEN + "|n={n1}|N={n2}")))


def test_words_in_place_of_numbers(rows):
    assert_effects(rows([*sheet(COUNTS), ["Oak", "not stated", 30, "unclear", "N/R"]]))
    with pytest.raises(TrimfillError, match="row 2, column 'OR': 'see text' is not a number"):
        rows(sheet("OR=see text|lower={or_low}|upper={or_high}"))


def test_a_last_row_that_alone_is_not_cited_is_pointed_out(rows):
    lines = [*sheet("Study={cited}|g={y}|SE={se}"), ["Kaikki", 0.1, 0.4]]
    assert "row 10 is labelled 'Kaikki' and was read as a study" in notices(rows(lines))


def test_titles_are_pointed_out_in_a_sheet_without_labels(rows, every_suggestion_is_followed):
    header, *body = sheet("dose={half}|g={y}|SE={se}|checked=1")
    lines = [header, ["Pain", "", "", 1], *body, ["Sleep", "", "", 1], *body]
    assert "row 11 may head another" in notices(rows(lines))
    assert [len(fits) for _, fits in every_suggestion_is_followed] == [2]


def test_decimal_commas_and_raised_points_in_a_cell(rows):
    for mark, between in ((",", "; "), (",", "-"), (",", ", "), ("·", "–")):
        lines = sheet("Study={name}|OR (IC 95%)={or} ({or_low}~{or_high})")
        assert_effects(
            rows([[cell.replace(".", mark).replace("~", between) for cell in row] for row in lines])
        )


def test_the_level_in_a_name_is_used(rows):
    studies = rows(sheet("MD (90% CI)={y} ({low} to {high})"))
    np.testing.assert_allclose(studies.vi, (SE * 1.959964 / 1.644854) ** 2, rtol=1e-6)
    assert "taken as 90%" in notices(studies)


def test_a_cell_that_does_not_fit_is_named(rows):
    lines = sheet("Treatment={e1}/{n1}|Control={e2}/{n2}")
    lines[2][0], lines[3][0] = "NR", "20"
    assert len(rows(lines)) == 6
    lines[3][0] = "20/1/30"
    with pytest.raises(TrimfillError, match="row 4, column 'Treatment': '20/1/30' is not a number"):
        rows(lines)


@pytest.mark.parametrize(
    ("layout", "measure", "is_evident"),
    [
        ("Placebo={e2}/{n2}|Aspirin={e1}/{n1}", "logOR", True),
        ("wl_relapse={e2}|wl_n={n2}|cbt_relapse={e1}|cbt_n={n1}", "logOR", True),
        ("relapse_old={e2}|n_old={n2}|relapse_treat={e1}|n_treat={n1}", "logOR", True),
        ("usual care deaths={e2}|usual care n={n2}|novel deaths={e1}|novel n={n1}", "logOR", True),
        ("Aspirin n/N={e1}/{n1}|Heparin n/N={e2}/{n2}", "logOR", False),
        ("Yoga mean (SD)={m1} ({sd1})|Yoga n={n1}|Sham mean (SD)={m2} ({sd2})|Sham n={n2}", "MD", True),
    ],
)
def test_arms_are_suggested_in_their_order_or_in_both(
    rows, every_suggestion_is_followed, layout, measure, is_evident
):
    with pytest.raises(TrimfillError):
        rows(sheet(layout))
    assert thetas(every_suggestion_is_followed) == pytest.approx(
        [theta(measure), -theta(measure)][: 2 - is_evident]
    )


def test_what_follows_plus_minus_is_not_guessed(rows, every_suggestion_is_followed):
    with pytest.raises(TrimfillError, match=r"(?s)se1.*sd1"):
        rows(sheet("Treatment={m1} ± {sd1}|Treatment n={n1}|Control={m2} ± {sd2}|Control n={n2}"))
    assert thetas(every_suggestion_is_followed)[0] == pytest.approx(theta("MD"))


@pytest.mark.parametrize(
    "layout",
    [
        "Median (IQR)={m1} (11.1-14.9)|n={n1}",
        "Effect, median [range]={y} [{low}, {high}]",
        "Drug median (IQR)={m1} ({sd1})|Drug n={n1}|Sham median (IQR)={m2} ({sd2})|Sham n={n2}",
        "Effect (range)={y} ({low} to {high})",
        "median={y}|lower quartile={low}|upper quartile={high}",
        "stay={y}|stay_min={low}|stay_max={high}",
        "Median={y}|low={low}|high={high}",
        "t_median={e1}|t_q1={e1}|t_q3={rest1}|t_n={n1}|c_median={e2}|c_q1={e2}|c_q3={rest2}|c_n={n2}",
    ],
)
def test_quartiles_are_no_interval(rows, every_suggestion_is_followed, layout):
    with pytest.raises(TrimfillError, match="medians, quartiles or ranges"):
        rows(sheet("Study={name}|" + layout))
    assert not every_suggestion_is_followed


CRUDE = "{0}=2.{{e2}}|{1}=1.1|{2}=6.{{e1}}"
ADJUSTED = "{0}={{or}}|{1}={{or_low}}|{2}={{or_high}}"


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        (f"{CRUDE.format('OR', 'LCI', 'UCI')}|{ADJUSTED.format('aOR', 'aLCI', 'aUCI')}", "aOR"),
        (f"{ADJUSTED.format('HR_adj', 'lo_adj', 'hi_adj')}|{CRUDE.format('HR', 'lo', 'hi')}", "HR_adj"),
        (
            f"{CRUDE.format('RR', 'lower', 'upper')}|{ADJUSTED.format('Adj. RR', 'lower.1', 'upper.1')}",
            "Adj. RR",
        ),
        (
            "OR (95% CI)=2.{e2} (1.1-6.{e1})|Multivariable OR (95% CI)={or} ({or_low}-{or_high})",
            "Multivariable",
        ),
        (f"{CRUDE.format('hr', 'll', 'ul')}|{ADJUSTED.format('adjhr', 'adjll', 'adjul')}", "adjhr"),
        (
            f"{CRUDE.format('OR', 'LCI', 'UCI')}|{ADJUSTED.format('OR model2', 'L model2', 'U model2')}",
            "OR model",
        ),
        ("ai={e2}|n1i={n1}|ci={e1}|n2i={n2}|Adjusted OR={or} ({or_low}-{or_high})", "Adjusted OR"),
    ],
)
def test_an_adjusted_ratio_beside_a_crude_one_is_named(rows, every_suggestion_is_followed, layout, name):
    assert f"used, and not '{name}" in notices(rows(sheet(layout)))
    assert thetas(every_suggestion_is_followed) == pytest.approx([theta()])


@pytest.mark.parametrize("limits", [("lower", "upper"), ("95% CI low", "95% CI high")])
def test_crude_and_adjusted_are_each_offered_with_their_own_limits(
    rows, every_suggestion_is_followed, limits
):
    with pytest.raises(TrimfillError, match=r"(?s)'Adjusted OR'.*'Crude OR'"):
        rows(sheet(f"{CRUDE.format('Crude OR', *limits)}|{ADJUSTED.format('Adjusted OR', *limits)}"))
    assert thetas(every_suggestion_is_followed)[1:] == pytest.approx([theta()])


@pytest.mark.parametrize(
    "label",
    [
        *(
            "Total",
            "TOTAL",
            "Total (95% CI)",
            "Subtotal (I-squared = 0.0%, p = 0.9)",
            "Overall effect",
            "Sum",
        ),
        *("Pooled OR", "RE Model", "Random effects model", "Fixed-effect", "D+L Overall", "All studies"),
        *(
            "Gesamt",
            "Totale",
            "合计",
            "Grand total:",
            "Weighted mean",
            "Summary estimate",
            "Total (n = 1998)",
        ),
        *(
            "Subgroup, IV",
            "Adults subtotal",
            "Pooled prevalence",
            "SD",
        ),
        *("DerSimonian-Laird", "Hartung-Knapp", "Mantel-Haenszel OR", "theta", "Our meta-analysis"),
    ],
)
def test_a_total_is_left_out(rows, label):
    studies = rows([*sheet(GIVEN), [label, "-0.5", "I² = 4%"]])
    assert_effects(studies)
    assert f"row 10 is labelled {label!r} and was left out" in notices(studies)


@pytest.mark.parametrize("label", ["", "Yhteensä", "Total for adults"])
def test_a_row_of_sums_is_left_out_whatever_its_label(rows, label):
    assert_effects(rows([*sheet(COUNTS), [label, *SUMS]]))


@pytest.mark.parametrize(
    "label",
    ["TOTAL 2015", "TOTAL-HF", "Sum et al.", "Total (2015)", "Random House", "SUMMIT", "Allen", "TOTAL"],
)
def test_a_study_with_such_a_word_is_kept(rows, label):
    lines = sheet(COUNTS)
    lines[4][0] = label
    assert_effects(rows(lines))


def test_totals_in_other_places(rows):
    header, *body = sheet("No={half}|" + COUNTS)
    assert_effects(rows([header, ["Total", "", *SUMS], *body], "xlsx"))
    by_half = [
        header,
        *body[:4],
        ["", "Subtotal", 1, 900, 2, 900],
        *body[4:],
        ["", "Subtotal", 1, 900, 2, 900],
    ]
    assert_effects(rows(by_half, columns={"group": "No"}))
    assert_effects(rows([header, *body, ["Random", "", 1, 900, 2, 900]]))
    assert "row 10 has no label and was read as a study" in notices(rows([*sheet(GIVEN), ["", 0.1, 0.1]]))


@pytest.mark.parametrize(
    ("name", "kept", "dropped"),
    [
        ("Include in meta-analysis?", "Y", "N"),
        ("include", "1", "0"),
        ("Use", "x", ""),
        ("Eingeschlossen", "ja", "nein"),
        ("Exclude", "FALSE", "TRUE"),
        ("Excluded", "", "x"),
        ("Reason for exclusion", "NA", "no control group"),
        ("Status", "Included", "Excluded"),
        ("Decision", "Include", "Reject"),
        ("MA_include", "1", "0"),
        ("Outlier_excluded", "0", "1"),
        ("Notes", "", "excluded: duplicate"),
        ("Comment", "", "same sample as Elm, do not use"),
        ("Eligibility", "Eligible", "Not eligible"),
        ("Meta-analysed?", "✓", "✗"),
        ("Included", "✔", ""),
        ("Status", "ok", "Retracted"),
        ("Main analysis", "1", "0"),
    ],
)
def test_rows_marked_as_excluded(rows, every_suggestion_is_followed, name, kept, dropped):
    studies = rows([*sheet(f"{GIVEN}|{name}={kept}"), ["Oak", 3, 0.1, dropped]])
    assert len(studies) == 9 and f"column {name!r} marks 1 row as excluded" in notices(studies)
    assert thetas(every_suggestion_is_followed) == pytest.approx([theta()])


def test_every_row_is_accounted_for(rows, tmp_path):
    from trimfill.corpus.loading import load
    from trimfill.readers.options import read_options

    rows(
        [*sheet(f"{GIVEN}|In=yes"), ["Oak", "n.s.", 1, "no"], ["Total", 1, 1], ["Note: invented"]],
        columns={"include": "In"},
    )
    loaded = load([tmp_path / "t.csv"], read_options(columns={"include": "In"}), 3)
    assert loaded.accounts[0].rows == 11 and len(loaded.selection.studies) == 8
    assert loaded.selection.exclusions["reason"].to_pylist() == [
        "marked_excluded",
        "total_row",
        "missing_value",
    ]


HEADER, *BODY = sheet(GIVEN)
_, *OTHERS = sheet("Study={name}s {year}|g={y}|SE={se}")
_, *DATED = sheet("Study={cited}|g={y}|SE={se}")
TWO_ROWS = [["Study", "Treatment", None, "Control"], [None, "Events", "Total", "Events", "Total"]]
COUNTED = sheet(COUNTS)[1:]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, ["Pain"], *BODY, ["Sleep"], *BODY],
        [HEADER, ["Pain"], *DATED, ["Subtotal", 1, 1], ["Sleep"], *OTHERS, ["Subtotal", 1, 1]],
        [["Pain"], HEADER, *BODY, [], ["Sleep"], *BODY],
        [["Table 2"], [], ["Pain"], HEADER, *DATED, [], [], ["Sleep"], HEADER, *OTHERS, [], ["* invented"]],
        [["Pain"], HEADER, *BODY, ["Sleep"], *sheet("Author={name}|SE={se}|Hedges g={y}")],
        [["Pain"], *sheet("Paper={name}|d={y}|SE={se}"), ["Sleep"], *sheet(COUNTS)],
        [["Pain"], *TWO_ROWS, *COUNTED, [], ["Sleep"], *TWO_ROWS, *COUNTED],
        [["Pain", "g", "SE"], *DATED, ["Sleep", "g", "SE"], *OTHERS],
        [["", *HEADER], ["Pain"], *(["", *row] for row in BODY), ["Sleep"], *(["", *row] for row in OTHERS)],
        [HEADER, ["Pain"], *BODY, ["Heterogeneity: I² = 4%"], ["Sleep"], *BODY],
        [HEADER, ["", "Pain"], *BODY, ["", "Sleep"], *BODY],
    ],
)
def test_sections_are_split(rows, lines, kind):
    studies = rows(lines, kind)
    assert_effects(studies, times=2)
    assert studies.analysis_id.tolist() == ["t: Pain"] * 8 + ["t: Sleep"] * 8
    assert "split into 2" in notices(studies)


def test_sections_can_be_pooled_and_are_not_guessed(rows):
    assert set(rows([HEADER, ["Pain"], *BODY, ["Sleep"], *BODY], columns={"group": ""}).analysis_id) == {"t"}
    unclear = [HEADER, ["Oak"], *BODY[:4], ["Pine"], *BODY[4:]]
    assert "row 7 may head another meta-analysis" in notices(rows(unclear))
    assert rows(unclear, columns={"group": "section"}).analysis_id.unique().tolist() == ["t: Oak", "t: Pine"]
    with pytest.raises(TrimfillError, match="row 6, column 'g': a header comes again"):
        rows([HEADER, *BODY[:4], HEADER, *BODY[4:]])


@pytest.mark.parametrize(
    "titles",
    [
        (["Outcome:", "Pain"], ["Outcome:", "Sleep"]),
        (["Before 2000"], ["Since 2000"]),
        (["Overall"], ["Men", "k = 8"]),
    ],
)
def test_titles_that_look_like_other_rows(rows, titles):
    studies = rows([HEADER, titles[0], *BODY, titles[1], *BODY])
    assert studies.analysis_id.unique().tolist() == ["t: " + " ".join(title) for title in titles]


def test_a_title_with_a_year_is_no_citation(rows):
    studies = rows([HEADER, ["Before 2000"], *DATED, ["Outcome 2: sleep, 2010"], *OTHERS])
    assert studies.analysis_id.value_counts().tolist() == [8, 8]


@pytest.mark.parametrize("label", ["Oak 1999 (excluded)", "Example", "e.g. Oak 1999"])
def test_a_label_that_says_excluded(rows, every_suggestion_is_followed, label):
    assert "marks 1 row as excluded" in notices(rows([HEADER, [label, 3, 0.1], *DATED]))
    assert thetas(every_suggestion_is_followed) == pytest.approx([theta()])


def test_studies_that_recur_after_a_blank_row_are_pointed_out(rows):
    assert "row 11 may head another" in notices(rows([HEADER, *BODY, [], *BODY]))
    for beside in (1, "yes"):
        lines = [[*row, *[""] * (3 - len(row)), beside] for row in [["Pain"], *BODY, ["Sleep"], *BODY]]
        assert "row 11 may head another" in notices(rows([[*HEADER, "checked"], *lines]))
    assert "may head" not in notices(rows([HEADER, *BODY[:4], [], *BODY[4:]]))


def test_a_study_with_no_numbers_heads_no_section(rows):
    studies = rows([HEADER, ["Oak 1999"], *DATED[:4], ["Pine 2000"], *DATED[4:]])
    assert set(studies.analysis_id) == {"t"} and "head" not in notices(studies)
    studies = rows([HEADER, ["Pain"], *BODY, ["Sleep"], *BODY[:3], ["Elm"], *BODY[4:]])
    assert studies.analysis_id.value_counts().to_dict() == {"t: Pain": 8, "t: Sleep": 7}


@pytest.mark.parametrize(
    ("name", "values", "second"),
    [
        ("Konstrukt", ["Pain"] * 8 + ["Sleep"] * 8, BODY),
        ("wave", [1] * 8 + [2] * 8, BODY),
        ("Endpoint", ["Pain"] * 8 + ["Sleep"] * 8, OTHERS),
        ("Risk factor", ["Smoking"] * 8 + ["Alcohol"] * 8, OTHERS),
        ("Comparison", ["Drug v placebo"] * 8 + ["Diet v placebo"] * 8, OTHERS),
        ("Variable", ["BMI"] * 8 + ["HbA1c"] * 8, OTHERS),
        ("Meta-analysis name", ["Pain"] * 8 + ["Sleep"] * 8, OTHERS),
        ("Topic", ["Pain", *[""] * 7, "Sleep", *[""] * 7], OTHERS),
    ],
)
def test_a_column_that_parts_the_sheet_is_named(rows, every_suggestion_is_followed, name, values, second):
    lines = [[value, *row, row[0][0]] for value, row in zip(values, BODY + second, strict=True)]
    assert (
        f"rows that differ in {name!r} were pooled"
        in rows([[name, *HEADER, "site"], *lines]).attrs["notices"][0]
    )
    ((_, fits),) = every_suggestion_is_followed
    assert [fit["observed"]["theta"] for fit in fits] == pytest.approx([theta()] * 2)


def test_one_blank_id_is_no_merged_cell(rows):
    lines = sheet(GIVEN + "|analysis_id={half}")
    lines[5][3] = ""
    with pytest.raises(TrimfillError, match="row 6, column 'analysis_id' is empty"):
        rows(lines)


@pytest.mark.parametrize(
    "layout",
    [
        "Study.Identifier={name}|g={y}|se={se}",
        "Quelle={name}|g={y}|se={se}",
        "={name}|g={y}|se={se}",
        "Country={name}x|g={y}|se={se}|Taken from={cited}",
        "ID={e2}|Report={cited}|g={y}|se={se}",
    ],
)
def test_labels_under_other_names(rows, layout):
    header, *body = sheet(layout)
    studies = rows([header, *body, *body[:2]])
    assert studies.study[0] in ("Alder", "Alder 2001") and "10 rows have 8 study labels" in notices(studies)


@pytest.mark.parametrize("layout", ["Country={name}|g={y}|se={se}", "g={y}|se={se}|remark={name}"])
def test_other_words_are_no_labels(rows, layout):
    assert rows(sheet(layout)).study[0] == "row 2"


def long(header, treated, control):
    """Two rows a trial, the control first in every other one."""
    ones, twos = (
        sheet("|".join(f"={cell}" for cell in cells.split("|")))[1:] for cells in (treated, control)
    )
    pairs = [pair[:: (-1) ** i] for i, pair in enumerate(zip(ones, twos, strict=True))]
    return [header.split("|"), *(row for pair in pairs for row in pair)]


@pytest.mark.parametrize(
    ("lines", "measure"),
    [
        (long("study|trt|xi|ni", "{name}|drug|{e1}|{n1}", "{name}|Control/Placebo|{e2}|{n2}"), "logOR"),
        (long("id|Group|xi|mi", "{year}|Intervention|{e1}|{rest1}", "{year}|Leaflet|{e2}|{rest2}"), "logOR"),
        (long("Study|Arm|n|N", "{name}|{name}ol|{e1}|{n1}", "{name}|Usual care|{e2}|{n2}"), "logOR"),
        (long("Study|Given|n/N", "{name}|drug|{e1}/{n1}", "{name}|placebo|{e2}/{n2}"), "logOR"),
        (long("study|treatment|mi|sdi|ni", "{name}|a|{m1}|{sd1}|{n1}", "{name}|sham|{m2}|{sd2}|{n2}"), "MD"),
        (long("Author|Arm|Mean|SE|N", "{name}|CBT|{m1}|{sem1}|{n1}", "{name}|TAU|{m2}|{sem2}|{n2}"), "MD"),
        (long("Study|Arm|Mean ± SD|n", "{name}|a|{m1}±{sd1}|{n1}", "{name}|control|{m2}±{sd2}|{n2}"), "MD"),
        (long("study|arm|events|person-years", "{name}|a|{e1}|{n1}", "{name}|placebo|{e2}|{n2}"), "IRR"),
    ],
)
def test_one_row_an_arm(rows, lines, measure):
    studies = rows(lines)
    assert_effects(studies, measure)
    assert "as the control" in notices(studies)
    merged = [
        [cell if i or index % 2 else "" for i, cell in enumerate(row)] for index, row in enumerate(lines)
    ]
    assert_effects(rows([lines[0], *merged[1:]], "xlsx"), measure)


def test_an_export_with_a_row_for_each_outcome_and_arm(rows):
    header = "Study Identifier|Country|Intervention|Outcome|Timepoint|Mean|SD|N"
    pain, sleep = (
        long(
            header,
            f"{{cited}}|UK|Yoga|{name}|6 weeks|{{m1}}|{{sd1}}|{{n1}}",
            f"{{cited}}|UK|Waitlist|{name}|6 weeks|{{m2}}|{{sd2}}|{{n2}}",
        )
        for name in ("Pain", "Sleep")
    )
    assert "rows that differ in 'Outcome' were pooled" in notices(rows(pain + sleep[1:]))
    assert_effects(rows(pain + sleep[1:], columns={"group": "Outcome"}), "MD", times=2)


@pytest.mark.parametrize("column", ["arm", "Regimen"])
@pytest.mark.parametrize("arms", [("A", "B"), ("1", "0"), ("diet", "weight control programme")])
def test_the_control_is_asked_for(rows, every_suggestion_is_followed, arms, column):
    lines = long(
        f"study|{column}|relapsed|n", f"{{name}}|{arms[0]}|{{e1}}|{{n1}}", f"{{name}}|{arms[1]}|{{e2}}|{{n2}}"
    )
    with pytest.raises(TrimfillError, match="not evident which is the control"):
        rows(lines)
    assert thetas(every_suggestion_is_followed) == pytest.approx([theta(), -theta()])
    assert_effects(rows(lines, columns={"control": arms[1], "events": "relapsed"}))
    with pytest.raises(TrimfillError, match="there is no arm 'sham'"):
        rows(lines, columns={"control": "sham"})


def test_arms_without_studies_are_no_proportions(rows):
    with pytest.raises(TrimfillError, match="for one row an arm, give"):
        rows(long("arm|events|n", "drug|{e1}|{n1}", "placebo|{e2}|{n2}"))


def test_more_arms_are_refused_until_two_are_chosen(rows, every_suggestion_is_followed):
    lines = [
        *long("study|arm|events|n", "{name}|drug|{e1}|{n1}", "{name}|placebo|{e2}|{n2}"),
        ["Elm", "diet", 1, 9],
    ]
    for columns in ({}, {"control": "placebo"}):
        with pytest.raises(TrimfillError, match="more than two arms"):
            rows(lines, columns=columns)
    assert thetas(every_suggestion_is_followed) == pytest.approx([theta()] * 2)
    lines[-1][1] = "drug"
    with pytest.raises(TrimfillError, match="'Elm' has more than two arms, or one twice"):
        rows(lines, columns={"control": "placebo", "treated": "drug"})


def test_a_row_of_data_is_not_taken_for_the_header(rows):
    with pytest.raises(TrimfillError, match="the columns are 'who', 'kind', 'first', 'second'"):
        rows([["Table 2"], *sheet("who={name}|kind=SMD|first={y}|second={se}")])
    with pytest.raises(TrimfillError, match="the header may be missing"):
        rows(BODY)


def test_a_long_table_is_tidied_in_every_block(rows, monkeypatch):
    monkeypatch.setattr("trimfill.readers.formats.sheets.BLOCK_ROWS", 4)
    lines = [*sheet("Study={name}|Treatment={e1}/{n1}|Control={e2}/{n2}|In=yes"), ["Oak", "1/9", "2/9", "no"]]
    assert_effects(rows([*lines, ["Total", "1/900", "1/900"]], columns={"include": "In"}))


def test_totals_among_many_labels(rows):
    many = [[f"Trial {i}x", i / 100, 1] for i in range(600)]
    assert (
        len(rows([HEADER, *many[:300], ["Sub-total (95% CI)", 1, 1], *many[300:], ["RE Model", 1, 1]])) == 600
    )


CLEAN = [COUNTS, GIVEN, "Study={cited}|OR (95% CI)={or} ({or_low}-{or_high})", "yi={y}|vi={v}"]
WORDS = st.sampled_from(["Table 2", "Pain", "Effect of the drug, by study", "Notes", "Source", "x", "Kind"])


@settings(max_examples=60)
@given(
    data=st.data(),
    layout=st.sampled_from(CLEAN),
    change=st.sampled_from(["total", "title", "blank", "column"]),
)
def test_no_addition_changes_a_result_without_a_message(rows, data, layout, change):
    lines, place = sheet(layout), data.draw(st.integers(0, 9))
    if change == "total":
        label = data.draw(st.sampled_from(["Total", "TOTAL", "Overall", "Random", "Pooled", "", "Kaikki"]))
        weights = SE**-2
        fixed, se = np.average(LOG_OR, weights=weights), weights.sum() ** -0.5
        ratios = np.exp([fixed, fixed - 1.96 * se, fixed + 1.96 * se])
        cells = [
            SUMS,
            [round(fixed, 3), round(se, 3)],
            ["{:.2f} ({:.2f}-{:.2f})".format(*ratios)],
            [fixed, se**2],
        ]
        total = [label] * ("Study" in layout) + cells[CLEAN.index(layout)]
        lines.insert(max(place, 1) if label not in ("", "Kaikki") and "Study" in layout else 9, total)
    elif change == "column":
        values = st.sampled_from(
            [WORDS, st.integers(0, 3), st.floats(0, 9), st.sampled_from(["", "1/2", "Total"])]
        )
        cells = [data.draw(WORDS), *data.draw(st.lists(data.draw(values), min_size=8, max_size=8))]
        lines = [[*line[:place], cell, *line[place:]] for line, cell in zip(lines, cells, strict=True)]
    else:
        lines.insert(place, [data.draw(WORDS)] if change == "title" else [])
    studies = rows(lines)
    if change == "total" and len(studies) == 9:
        assert "delete it if it is a total" in notices(studies)
    else:
        assert_effects(studies)
        assert studies.analysis_id.nunique() == 1


@pytest.mark.parametrize("cell", ["2020/{}", "12 ({})", "3.1 ± {}"])
@pytest.mark.parametrize(
    ("name", "columns", "role"),
    [
        ("analysis_id", {}, "analysis_id"),
        ("code", {"analysis_id": "code"}, "analysis_id"),
        ("study", {}, "study"),
    ],
)
def test_a_label_that_looks_like_two_numbers_stays_a_label(rows, cell, name, columns, role):
    labels = [cell.format(i // 4 + 1) for i in range(8)]
    lines = [[name, "yi", "sei"], *zip(labels, C["y"], C["se"], strict=True)]
    assert rows(lines, columns=columns)[role].tolist() == labels


MIXED = [OTHERS[i] for i in (5, 2, 7, 0, 3, 6, 1, 4)]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *DATED, [], *MIXED],
        [HEADER, *DATED, [], *OTHERS],
        [HEADER[1:], *(row[1:] for row in BODY), [], *(row[1:] for row in BODY)],
        [HEADER, *BODY, [], [], *([f"Oak {row[0]}", *row[1:]] for row in BODY)],
    ],
)
def test_lists_parted_by_a_blank_row_are_pointed_out(rows, every_suggestion_is_followed, lines, kind):
    assert "may head another meta-analysis, but the rows were pooled" in notices(rows(lines, kind))
    ((_, fits),) = every_suggestion_is_followed
    assert [fit["observed"]["theta"] for fit in fits] == pytest.approx([theta()] * 2)


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *MIXED[:6], [], *MIXED[6:]],
        [HEADER, *(line for row in MIXED for line in (row, []))],
        [HEADER, *(line for row in MIXED for line in (row, row, row, []))],
        [HEADER, *([f"Trial {i + 6}", *row[1:]] if row else [] for i, row in enumerate([*BODY, [], *BODY]))],
        [[*HEADER, "Year"], *([*row, 1990 + i] if row else [] for i, row in enumerate([*MIXED, [], *BODY]))],
        [[*HEADER, "Note"], *MIXED[:3], [*MIXED[3], "of two\nlines"], *MIXED[4:]],
    ],
)
def test_blank_rows_within_one_list_are_no_news(rows, lines):
    assert "may head" not in notices(rows(lines))


def test_a_refusal_for_too_few_studies_says_that_the_sheet_was_split(rows, tmp_path):
    with pytest.raises(TrimfillError, match=r"(?s)usable studies.*split into 2 meta-analyses"):
        rows([HEADER, ["Pain"], *BODY[:2], ["Sleep"], *BODY[:2]])
    with pytest.raises(TrimfillError, match="split into 2 meta-analyses; --column group="):
        pick(tmp_path / "t.csv", None, None, {})


@pytest.mark.parametrize("cell", ["-99", "999", "-9999"])
def test_a_code_for_a_missing_value_is_pointed_out(rows, cell):
    said = notices(rows([HEADER, *BODY, ["Oak", cell, 1]]))
    assert f"row 10, column 'g': {cell} was read as a number" in said
    assert "as a number" not in notices(rows([*sheet(COUNTS), ["Oak", 30, 999, 40, 999]]))


@pytest.mark.parametrize("name", ["Events {} (%)", "% events {}", "Deaths, {}, %"])
def test_percentages_are_no_counts(rows, every_suggestion_is_followed, name):
    treated, control = name.format("treatment"), name.format("control")
    arms = f"{treated}={{e1}}|N treatment={{n1}}|{control}={{e2}}|N control={{n2}}"
    with pytest.raises(TrimfillError, match="holds percentages, where counts are needed"):
        rows(sheet(arms))
    assert not every_suggestion_is_followed


def test_a_ditto_mark_repeats_the_label_above(rows):
    lines = long("study|arm|events|n", "{name}|drug|{e1}|{n1}", "{name}|placebo|{e2}|{n2}")
    for row in lines[2::2]:
        row[0] = "〃"
    assert_effects(rows(lines))


def test_arms_named_in_the_labels_are_pointed_out(rows):
    lines = long("study|events|n", "{cited} (drug)|{e1}|{n1}", "{cited} (placebo)|{e2}|{n2}")
    assert "may be arms" in notices(rows(lines))
    assert "may be arms" not in notices(rows(sheet("study={cited} (placebo)|events={e1}|n={n1}")))


def test_an_estimate_takes_the_limits_on_its_right(rows):
    layout = f"{CRUDE.format('Unadjusted HR', 'Lower', 'Upper')}|{ADJUSTED.format('HR', 'LCI', 'UCI')}"
    assert_effects(rows(sheet(layout)))


def test_a_level_at_the_end_of_a_name_is_used(rows):
    studies = rows(sheet("g={y}|lower99={low}|upper99={high}"), columns={"ci_low": "#2", "ci_high": "#3"})
    np.testing.assert_allclose(studies.vi, (SE * 1.959964 / 2.575829) ** 2, rtol=1e-6)


def test_a_column_of_types_can_show_that_effects_are_ratios(rows):
    with pytest.raises(TrimfillError, match="could hold ratios or their logs"):
        rows(sheet("Effect size={or}|SE={se}|Type=HR"))


@pytest.mark.parametrize("mark", ["hidden", "struck out"])
def test_rows_that_are_hidden_or_struck_out_are_pointed_out(read, mark):
    plain, marked = as_workbook(Data=sheet(GIVEN)), io.BytesIO()
    book = openpyxl.load_workbook(io.BytesIO(plain))
    book.active.row_dimensions[3].hidden = mark == "hidden"
    book.active["A3"].font = openpyxl.styles.Font(strike=mark == "struck out")
    book.save(marked)
    assert re.findall("hidden|struck out", notices(read(marked.getvalue(), "t.xlsx"))) == [mark]
    assert not re.findall("hidden|struck out", notices(read(plain, "t.xlsx")))


def test_several_totals_are_counted(rows):
    lines = [HEADER, *BODY, ["Fixed", 1, 1], ["Random", 1, 1], ["Total", 1, 1]]
    assert "left out as no study, with 2 more\n" in notices(rows(lines)) + "\n"


def test_a_table_of_pooled_results_is_pointed_out(rows):
    assert "may be pooled results" in notices(rows(sheet("estimate={y}|se={se}|Q={r}|tau2={v}|I2={r}")))
    assert "pooled results" not in notices(rows(sheet("estimate={y}|se={se}|Q={r}")))


def test_a_label_is_matched_alike_among_few_cells_and_many():
    labels = ["Sub-total", "Total – all", "Total*", "Totalé", "合计：", "王all", "Oak 1999", "Random House"]
    few, many = (np.array([*labels, *map(str, range(more))], object) for more in (0, 600))
    expected = [True, True, True, False, True, False, False, False]
    assert cells_say("total", few).tolist() == cells_say("total", many)[:8].tolist() == expected


def test_blank_rows_between_the_users_own_groups_are_no_news(rows):
    pain, sleep = ([[*row, name] for row in body] for body, name in ((DATED, "Pain"), (MIXED, "Sleep")))
    lines = [[*HEADER, "Topic"], *pain, [], *sleep]
    assert "may head" not in notices(rows(lines, columns={"group": "Topic"}))
    assert "may head" in notices(rows([*lines, [], *sleep], columns={"group": "Topic"}))
