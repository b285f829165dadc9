import json
import sys

import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import revman_xml
from tests.readers.trials import EFFECTS, write_table
from tests.support import EXAMPLES, dataset, execute
from trimfill import fit_many, read, trim_and_fill

TEACHERS = EXAMPLES / "teacher_expectancy.csv"
MAGNESIUM = EXAMPLES / "magnesium.csv"


def test_help_loads_nothing_heavy():
    loaded = execute(sys.executable, "-X", "importtime", "-m", "trimfill", "--help").stderr
    assert "typer" in loaded and not any(name in loaded for name in ("numba", "pandas", "snakemake"))


def test_a_fit_from_a_run_gives_the_runs_numbers(command, small_run):
    said, notes = command("fit", small_run, "--analysis", "simulated-00003", "--json")
    stored = (
        dataset(small_run, "fits")
        .merge(dataset(small_run, "p_values"))
        .query("analysis_id == 'simulated-00003'")
    )
    found = [[fit["k0"], fit["adjusted"]["theta"], fit["p_resampled"]] for fit in json.loads(said)]
    assert found == stored[["k0", "theta_adj", "p_resampled"]].to_numpy().tolist()
    redrawn = dataset(small_run, "p_values").query("p_redrawn < 1").iloc[0]
    said = command(
        "fit", small_run, "--analysis", redrawn.analysis_id, "--estimator", redrawn.estimator, "--json"
    )[0]
    assert json.loads(said)[0]["p_redrawn"] == redrawn.p_redrawn
    assert "simulated" in notes


def test_one_analysis_of_a_review(command, tmp_path):
    (tmp_path / "CD000001.rm5").write_text(revman_xml(), encoding="utf-8")
    assert command("fit", tmp_path / "CD000001.rm5", "--analysis", "1.2")[0].startswith(
        "CD000001-1.2 / Death (logOR)"
    )
    assert "there are CD000001-1.2" in command("fit", tmp_path / "CD000001.rm5", "--analysis", "9.9")[1]


def test_each_level_of_a_column(command, teachers):
    fits = json.loads(
        command("fit", TEACHERS, "--by", "tester", "--estimator", "linear", "--method", "reml", "--json")[0]
    )
    expected = fit_many(teachers.assign(analysis_id=teachers.tester), estimator="L0", method="REML")
    assert [fit["adjusted"]["theta"] for fit in fits] == expected.theta_adj.tolist()


@pytest.fixture(scope="module")
def varied():
    rng = np.random.default_rng(1)
    vi = rng.lognormal(-2, 2, 210_000)
    studies = pd.DataFrame(
        {"analysis_id": np.arange(len(vi)) // 7, "yi": rng.normal(0, np.sqrt(vi + 0.1)), "vi": vi}
    )
    return studies, fit_many(studies).assign(by_egger=fit_many(studies, side="egger").side)


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ("status == 'cycle'", "never converges"),
        ("q0_revised", "Q0 needed Shi and Lin's revision"),
        ("side != by_egger", "The two side rules disagree"),
        ("k0 == 6", "The estimators disagree"),
    ],
)
def test_warnings(command, varied, tmp_path, case, warning):
    studies, fits = varied
    studies[studies.analysis_id == fits.query(case).analysis_id.iloc[0]].to_csv(tmp_path / "a.csv")
    assert warning in " ".join(command("fit", tmp_path / "a.csv")[0].split())


def test_a_symmetric_funnel_gets_no_warning_and_an_outlier_does(command, tmp_path):
    rows = "study,yi,vi\na,-1,1\nb,1,1\nc,-2,4\nd,2,4\ne,0,0.5\n"
    (tmp_path / "a.csv").write_text(rows)
    said = command("fit", tmp_path / "a.csv", "--side", "left")[0]
    assert said.count("Warning") == 1 and "Warning: With only 5 studies" in said
    assert "in advance" not in said and "(specified by the analyst)" in " ".join(said.split())
    assert "With only 5 studies" in command("bias-tests", tmp_path / "a.csv", "--resamples", 0)[0]
    ten = rows + "f,-3,9\ng,3,9\nh,-0.5,1\ni,0.5,1\nj,0,2\n"
    (tmp_path / "ten.csv").write_text(ten)
    assert "Warning" not in command("fit", tmp_path / "ten.csv", "--side", "left")[0]
    (tmp_path / "a.csv").write_text(rows + "wild,30,1\n")
    assert "Outlying under DL: wild" in command("fit", tmp_path / "a.csv")[0]
    said, notes = command("fit", tmp_path / "a.csv", "--without-outliers")
    assert "5 studies" in said and "1 outlying study: wild" in notes


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a,1,1\nb,2,0\nc,3,1\n", [], "row 3 (study 'b'): an SD, SE or variance is zero"),
        ("a,1,1\nb,2,1\n", [], "at least 3 are needed"),
        ("a,1,1\nb,2,1\nc,3,1\n", ["--method", "magic"], "unknown method 'magic'"),
        ("a,1,1\nb,2,1\nc,3,1\n", ["--by", "dose"], "no column 'dose'"),
        ("a,1,1\nb,2,1\nc,3,1\n", ["--funnel", "plot.gif"], "must end in .png, .svg or .pdf"),
    ],
)
def test_bad_input_gets_one_message(command, tmp_path, rows, options, message):
    (tmp_path / "a.csv").write_text("study,yi,vi\n" + rows)
    said, error = command("fit", tmp_path / "a.csv", *options)
    assert said is None and error.startswith("error: ") and message in error


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,", "a value is missing"),
        ("2,0", "an SD, SE or variance is zero"),
        ("2,-1", "an SD, SE or variance is negative"),
        ("inf,1", "the effect or its variance is not a usable number"),
    ],
)
def test_an_unusable_row_is_left_out_with_a_notice(command, tmp_path, row, cause):
    (tmp_path / "a.csv").write_text(f"study,yi,vi\na,1,1\nb,{row}\nc,3,1\nd,4,2\n")
    said, notes = command("fit", tmp_path / "a.csv")
    assert "3 studies" in said and f"row 3 (study 'b'): {cause}" in notes


def test_bias_tests_as_json(command):
    rows = json.loads(
        command("bias-tests", TEACHERS, "--resamples", 99, "--tests", "rank,egger", "--json")[0]
    )
    assert [(row["test"], row["resamples"]) for row in rows] == [("rank", 99), ("egger", 99), ("hybrid", 99)]
    assert rows[2]["statistic"] == min(row["p_resampled"] for row in rows[:2])


@pytest.mark.parametrize(("layout", "flags"), [("r=r,n=n1", []), ("yi=z,vi=vz", ["--measure", "ZCOR"])])
def test_eform_goes_by_the_measure(command, tmp_path, layout, flags):
    said = command("fit", write_table(tmp_path / "a.csv", layout), "--eform", "--resamples", 0, *flags)[0]
    correlation = np.tanh(trim_and_fill(*EFFECTS["ZCOR"]).observed.theta)
    assert f"Correlation {correlation:.3f}" in " ".join(said.split())


def test_several_rows_a_study(command, tmp_path):
    path = write_table(tmp_path / "a.csv", "yi=y,vi=v", study=list("AAABBCDE"))
    assert "8 effects from 5 studies" in command("fit", path, "--resamples", 0)[0]
    said, notes = command("bias-tests", path, "--resamples", 0, "--aggregate", 0.5)
    assert "5 studies" in said and "3 rows merged" in notes and "left out" not in notes


def test_a_fit_leads_with_the_p_value_from_redrawn_trials(command):
    studies = read(MAGNESIUM)
    own = trim_and_fill(studies.yi, studies.vi, trials=studies, resamples=100, analysis_id="magnesium")
    [fit] = json.loads(command("fit", MAGNESIUM, "--resamples", 100, "--estimator", "L0", "--json")[0])
    assert 0 < fit["p_redrawn"] == own.p_redrawn < 0.1
    said = command("fit", MAGNESIUM, "--resamples", 100)[0]
    assert said.index("P, redrawn trials") < said.index("P, theoretical") < said.index("P, 100 resamples")
    assert "redrawn" not in command("fit", TEACHERS, "--resamples", 20)[0]


def test_a_test_on_log_odds_ratios_is_not_headed_by_another_measure(command):
    said = command("bias-tests", MAGNESIUM, "--measure", "RR", "--resamples", 0)[0]
    rows = {line.split()[0]: line for line in said.splitlines() if line}
    assert "(RR)" not in said and rows["egger"].endswith("on RR")
    assert rows["inv_n"].endswith("on log odds ratios")
    usual = command("bias-tests", MAGNESIUM, "--resamples", 0)[0]
    assert "(logOR)" in usual and rows["inv_n"].split()[:2] == usual[usual.index("inv_n") :].split()[:2]


def test_a_column_named_as_correlations_is_warned_of_impossible_values(command, tmp_path):
    rows = "\n".join(["0.8,0.02", "0.75,0.03", "0.7,0.04", "0.5,0.1", "0.3,0.15", "0.1,0.2"])
    for name, is_warned in (("yi", False), ("correlation", True)):
        (tmp_path / "a.csv").write_text(f"{name},sei\n{rows}")
        said = command("fit", tmp_path / "a.csv", "--resamples", 0, "--column", f"yi={name}")[0]
        assert ("Imputed values are impossible: raw correlations" in said) == is_warned
