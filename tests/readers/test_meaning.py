"""What the columns of a user's table are taken to mean."""

import numpy as np
import pandas as pd
import pytest

import trimfill
from tests.readers.trials import COLUMNS, E1, EFFECTS, LOG_OR, N1, SE, write_table
from tests.support import EXAMPLES, read_quietly
from trimfill import TrimfillError, TrimfillWarning
from trimfill.readers.formats import sheets

COUNTS, MEANS = "ai=e1,n1i=n1,ci=e2,n2i=n2", "m1i=m1,sd1i=sd1,m2i=m2,sd2i=sd2"


@pytest.fixture
def table(tmp_path):
    return lambda layout, **more: write_table(tmp_path / "a.csv", layout, **more)


def assert_effects(studies, measure):
    np.testing.assert_allclose(studies[["yi", "vi"]].T, EFFECTS[measure], rtol=1e-6)


def notices(studies):
    return "\n".join(studies.attrs["notices"])


@pytest.mark.parametrize(
    ("layout", "measure"),
    [
        # The usual names.
        ("d=y,st_err=se", "logOR"),
        ("Hedges's g=y,v=v", "logOR"),
        ("estimate=y,se_estimate=se", "logOR"),
        ("eff.size=y,var.eff.size=v", "logOR"),
        ("or=or,or.lb=or_low,or.ub=or_high", "logOR"),
        ("Ee=e1,Ne=n1,Ec=e2,Nc=n2", "logOR"),
        ("Ne=n1,Me=m1,Se=sd1,Nc=n2,Mc=m2,Sc=sd2", "MD"),
        ("T_mean=m1,T_se=sem1,T_n=n1,C_mean=m2,C_se=sem2,C_n=n2", "MD"),
        ("cor=r,N=n1", "ZCOR"),
        ("xi=e1,mi=rest1", "PLO"),
        ("event.e=e1,time.e=n1,event.c=e2,time.c=n2", "IRR"),
        # Short names that the data do not bear out.
        ("OR=or,lci=or_low,uci=or_high,V=peto_v", "logOR"),
        ("HR=peto,O-E=o_e,Variance=peto_v", "O-E"),
        ("yi=y,sei=se,V=r", "logOR"),
        (f"logOR=y,V=peto_v,{COUNTS}", "logOR"),
        ("b=y,se=se,ratio=dummy", "logOR"),
        ("g=whole,d=y,se=se", "logOR"),
        ("effect=word,d=y,se=se", "logOR"),
        ("g=y,se=r,se_g=se", "logOR"),
        # Ratios that another form gives away.
        ("estimate=or,se=se,lower=or_low,upper=or_high", "logOR"),
        (f"effect=or,se=se,{COUNTS}", "logOR"),
        ("logOR=y,OR=or,lower=or_low,upper=or_high", "logOR"),
        # Neighbours that change nothing.
        ("yi=y,sei=se,lower=or_low,upper=or_high", "logOR"),
        ("yi=y,vi=v,lower=n1,upper=n2,r=r,n=n1", "logOR"),
        (f"{COUNTS},d=r,se=r", "logOR"),
        ("r=r,n=n1,z=z,var_z=vz", "ZCOR"),
    ],
)
def test_a_table_that_needs_no_flag(table, layout, measure):
    assert_effects(read_quietly(table(layout)), measure)


def test_a_measure_picks_its_kind_of_data(table):
    path = table(f"yi=r,vi=r,{COUNTS},{MEANS},r=r,n=n1")
    for asked, measure in (("OR", "logOR"), ("MD", "MD"), ("ZCOR", "ZCOR")):
        assert_effects(read_quietly(path, measure=asked), measure)
    assert "IRR was not applied" in notices(read_quietly(path, measure="IRR"))


def test_rows_that_lack_the_measure_do_not_take_over(table):
    means = np.where([1, 1, 1, 0, 0, 0, 0, 0], COLUMNS["m1"], np.nan)
    path = table(f"{COUNTS},sd1i=sd1,m2i=m2,sd2i=sd2", m1i=means, analysis_id=list("aaaaabbb"))
    frame = pd.read_csv(path)
    frame.loc[3:, "m2i"] = np.nan
    frame.to_csv(path, index=False)
    studies = read_quietly(path, measure="SMD")
    assert (studies.analysis_id + studies.measure).tolist() == ["aSMD"] * 3 + ["blogOR"] * 3


def test_unused_columns_cannot_block_a_mapped_form(table):
    path = table(f"a=y,s=se,ai=word,n1i=n1,ci=e2,n2i=n2,n=word,mean.e=m1,mean_e=m2,{MEANS},OR=or,RR=r")
    studies = read_quietly(path, columns={"yi": "a", "sei": "s"})
    assert_effects(studies, "logOR")
    assert "the 2×2 counts were passed over: row 2, column 'ai'" in notices(studies)


def test_a_form_that_the_user_began_is_not_replaced(table):
    with pytest.raises(TrimfillError, match="variance or the standard error of 'a'"):
        read_quietly(table(f"a=y,{COUNTS}"), columns={"yi": "a"})


@pytest.mark.parametrize("name", ["g#2", "#2"])
def test_two_columns_of_one_name(table, name):
    assert_effects(read_quietly(table("g=r,g=y,se=se"), columns={"yi": name}), "logOR")


@pytest.mark.parametrize(
    ("layout", "notice"),
    [
        (f"yi=r,sei=se,{COUNTS}", "'yi' was used as given, though the raw data beside it give other effects"),
        (f"yi=y,vi=peto_v,{COUNTS}", "'vi' was used, but is not the variance of the raw data"),
        (f"{COUNTS},{MEANS}", "also holds means; to use those, give --measure MD"),
        ("y=r,delta=y,se=se", "give --column yi=delta --column sei=se"),
        ("yi=y,vi=v,outcome=half", "rows that differ in 'outcome' were pooled"),
        ("analysis_id=one,comparison=one,outcome=half,yi=y,vi=v", "several comparisons or outcomes"),
        ("yi=y,vi=v,side=word", "'fixed' is not left, right or empty, so the column was passed over"),
    ],
)
def test_what_is_passed_over_is_said(table, layout, notice):
    assert notice in notices(read_quietly(table(layout)))


def test_one_bad_ratio_costs_one_row(table):
    ratios = np.r_[0, 9, COLUMNS["or"][2:]]
    studies = read_quietly(table("lower=or_low,upper=or_high", OR=ratios))
    np.testing.assert_allclose(studies.yi, LOG_OR[2:])
    assert "row 3: the estimate lies outside its interval" in notices(studies)
    with pytest.raises(TrimfillError, match=r"row 2, column 'yi': -0\.7\d+ cannot be a ratio"):
        read_quietly(table("yi=y,sei=se"), ratio=True)


def test_only_the_rows_of_ratios_are_logged(table):
    halves = {
        name: np.r_[COLUMNS[ratio][:4], COLUMNS[plain][4:]]
        for name, ratio, plain in (
            ("effect", "or", "y"),
            ("lower", "or_low", "low"),
            ("upper", "or_high", "high"),
        )
    }
    path = table("analysis_id=half", measure=["Risk Ratio"] * 4 + ["MD"] * 4, **halves)
    assert_effects(read_quietly(path), "logOR")


def test_a_table_gives_its_own_measures_under_review(table):
    path = table(f"analysis_id=half,{COUNTS}", measure=["RR"] * 4 + ["Risk Difference"] * 4)
    assert set(read_quietly(path).measure) == {"logOR"}
    assert read_quietly(path, measure="review").measure.tolist() == ["RR"] * 4 + ["RD"] * 4


@pytest.mark.parametrize("several", [["part", "set"], "part+set", "part,set"])
def test_an_id_of_several_columns(table, several):
    studies = read_quietly(table("part=half,set=one,yi=y,vi=v"), columns={"analysis_id": several})
    assert studies.analysis_id.tolist() == ["1 / 1"] * 4 + ["2 / 1"] * 4


@pytest.mark.parametrize(("rows", "first"), [(50_000, "1 [A]"), (4, "1")])
def test_one_id_in_two_reviews(table, monkeypatch, rows, first):
    monkeypatch.setattr(sheets, "BLOCK_ROWS", rows)
    studies = read_quietly(table("analysis_id=one,yi=y,vi=v", review=list("AAAABBBB")))
    assert studies.analysis_id.tolist() == [first] * 4 + ["1 [B]"] * 4


def test_the_year_tells_apart_the_studies_of_one_author(table):
    path = table("yi=y,vi=v", author=list("AABBCDEF"), year=[1960, 1961, 1970, 1970, 1, 2, 3, 4])
    with pytest.warns(TrimfillWarning, match="8 rows have 7 study labels"):
        assert trimfill.read(path).study[:3].tolist() == ["A 1960", "A 1961", "B 1970"]


@pytest.mark.parametrize("words", [(1, 0), ("Yes", "no"), (True, False), ("Published", "Not published")])
def test_published(table, words):
    studies = read_quietly(table("yi=y,vi=v", published=[*words, None] * 2 + [*words]))
    assert studies.published.astype("boolean").tolist()[:3] == [True, False, pd.NA]


def test_published_as_a_year_is_passed_over(table):
    path = table("yi=y,vi=v", published=np.arange(1990, 1998))
    studies = read_quietly(path)
    assert studies.published.isna().all() and "'1990' is not yes, no or empty" in notices(studies)
    with pytest.raises(TrimfillError, match="row 2, column 'published': '1990' is not yes, no or empty"):
        read_quietly(path, columns={"published": "published"})


def test_published_in_a_real_table(reference_data):
    studies = read_quietly(reference_data / "data" / "unpublished" / "turner2008.csv")
    assert (len(studies), studies.published.sum()) == (73, 50)


def test_layouts_that_leave_doubt_are_named(table):
    arms = table("xi=e1,ni=n1", study=list("AABBCCDD"), trt=["drug", "diet"] * 4)
    with pytest.raises(TrimfillError, match="one row an arm, as 'trt' differs within 'study'"):
        read_quietly(arms)
    assert_effects(read_quietly(arms, measure="PLO"), "PLO")
    with pytest.raises(TrimfillError, match="'drug' and 'drug: total' hold proportions"):
        read_quietly(table("study=n1", drug=[f"{e}/{n}" for e, n in zip(E1, N1, strict=True)]))


def test_python_is_told_of_arguments(table):
    with pytest.raises(TrimfillError) as refusal:
        read_quietly(table("aOR=or,aOR low=or_low,aOR high=or_high"))
    arguments = eval(f"dict({str(refusal.value).rpartition('add: ')[2]})")
    np.testing.assert_allclose(
        read_quietly(table("aOR=or,aOR low=or_low,aOR high=or_high"), **arguments).vi, SE**2, rtol=1e-6
    )


def test_prose_beside_tables_is_no_failure_but_a_ragged_table_is(tmp_path):
    assert read_quietly(EXAMPLES, strict=True).analysis_id.nunique() == len(list(EXAMPLES.glob("*.csv")))
    write_table(tmp_path / "a.csv", "yi=y,vi=v")
    (tmp_path / "analysis.R").write_text("library(metafor)\nrma(data = d, yi, vi)\nplot(1, 2, 3, 4, 5)\n")
    assert len(read_quietly(tmp_path, strict=True)) == 8
    (tmp_path / "b.txt").write_text("yi,vi\n1,2\n1,2,3\n")
    with pytest.raises(TrimfillError, match=r"b\.txt: row 3 has 3 cells"):
        read_quietly(tmp_path, strict=True)
