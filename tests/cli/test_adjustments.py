"""`trimfill fit --adjustments` and `--forest`."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import EXAMPLES
from trimfill import adjust, trim_and_fill
from trimfill.methods.options import FitOptions
from trimfill.single import comparison, display, forest

TEACHERS = EXAMPLES / "teacher_expectancy.csv"


def test_json_holds_the_table_of_adjust(command, teachers):
    options = ["--adjustments", "--side", "right", "--level", 90, "--json"]
    shown = pd.DataFrame(json.loads(command("fit", TEACHERS, *options)[0])[0]["adjustments"])
    expected = adjust(teachers.assign(analysis_id="a"), side="right", level=90)
    np.testing.assert_array_equal(shown[["theta", "ci_low"]], expected[["theta", "ci_low"]])
    assert shown.reason.iloc[-1] == "none_significant"
    assert "adjustments" not in json.loads(command("fit", TEACHERS, "--json")[0])[0]


def test_json_has_no_infinite_weight(command, tmp_path):
    pd.DataFrame({"yi": [100, 101, 99, 100.5, 99.5, 1.95], "vi": 1}).to_csv(tmp_path / "a.csv", index=False)
    fits = json.loads(
        command("fit", tmp_path / "a.csv", "--adjustments", "--json")[0], parse_constant=pytest.fail
    )
    assert fits[0]["adjustments"][-1]["weight"] is None


def test_the_table_follows_eform_and_says_why_there_is_no_estimate(command, teachers):
    said = " ".join(command("fit", TEACHERS, "--adjustments", "--eform", "--side", "right")[0].split())
    limit = adjust(teachers.assign(analysis_id="a")).set_index("method").loc["limit"]
    assert (
        "Limit meta-analysis {:.3f} {:.3f}, {:.3f}".format(
            *(np.exp(limit[name]) for name in ("theta", "ci_low", "ci_high"))
        )
        in said
    )
    assert "Selection model no estimate: no study is significant in the favoured direction" in said


def test_without_outliers_applies_to_the_adjustments_too(command, teachers, tmp_path):
    calm = teachers[teachers.yi.abs() < 0.5][["yi", "vi"]]
    pd.concat([calm, pd.DataFrame({"yi": [9], "vi": [0.02]})]).to_csv(tmp_path / "a.csv", index=False)
    fits = json.loads(command("fit", tmp_path / "a.csv", "--adjustments", "--without-outliers", "--json")[0])
    expected = adjust(calm.assign(analysis_id="a")).theta
    assert [row["theta"] for row in fits[0]["adjustments"]][:3] == pytest.approx(expected[:3].tolist())


def test_the_plot_marks_each_estimate_and_its_interval(teachers):
    fit = trim_and_fill(teachers.yi, teachers.vi)
    others = comparison.adjustments_of(fit, FitOptions())
    ax = forest.draw([fit], others, display.Scale()).axes[0]
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == [
        fit.observed.theta,
        fit.adjusted.theta,
        *others.theta,
    ]
    assert ax.collections[-1].get_segments()[0][:, 0].tolist() == [others.ci_low[3], others.ci_high[3]]
    assert ax.get_yticklabels()[-1].get_text() == "Selection model"


def test_forest_saves_the_plot_of_one_meta_analysis(command, tmp_path):
    assert "PET-PEESE" in command("fit", TEACHERS, "--forest", tmp_path / "a.svg", "--side", "right")[0]
    assert "no study is significant" in (tmp_path / "a.svg").read_text()
    assert (
        "--forest plots one" in command("fit", TEACHERS, "--by", "tester", "--forest", tmp_path / "b.svg")[1]
    )


def test_the_line_on_twins_is_of_the_studies_that_were_fitted(command, teachers, tmp_path):
    calm = teachers[teachers.yi.abs() < 0.5][["yi", "vi"]]
    lines = []
    for studies in (calm, pd.concat([calm, pd.DataFrame({"yi": [9], "vi": [0.02]})])):
        studies.to_csv(tmp_path / "a.csv", index=False)
        said = command("fit", tmp_path / "a.csv", "--without-outliers", "--resamples", 0)[0]
        lines.append(next(line for line in said.splitlines() if "simulated twins" in line))
    assert lines[0] == lines[1]
