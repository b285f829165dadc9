"""`trimfill fit --adjustments` and `--forest`."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import EXAMPLES
from trimfill import adjust, robma, trim_and_fill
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
    others = comparison.Adjustments.of(teachers.assign(analysis_id="a"), FitOptions(), None)
    ax = forest.draw([fit], others, display.Scale()).axes[0]
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == [
        fit.observed.theta,
        fit.adjusted.theta,
        *others.table.theta,
        others.average.theta,
    ]
    limits = [others.average.ci_low, others.average.ci_high]
    assert ax.collections[-1].get_segments()[0][:, 0].tolist() == limits
    assert [label.get_text() for label in ax.get_yticklabels()[-2:]] == ["Selection model", "Model average"]


@pytest.mark.parametrize(
    ("flags", "columns", "scale", "source"),
    [
        ([], {}, None, "worked out from the SEs and sample sizes"),
        (["--measure", "SMD"], {"measure": "SMD"}, None, "the usual one for this measure"),
        (["--prior-scale", 0.3], {}, 0.3, "as given"),
    ],
)
def test_the_model_average_shows_its_prior_scale_and_its_price(
    command, teachers, flags, columns, scale, source
):
    row = robma(teachers.assign(analysis_id="a", **columns), prior_scale=scale).iloc[0]
    said = " ".join(command("fit", TEACHERS, "--adjustments", *flags)[0].split())
    assert f"Model average {row.theta:.3f} {row.ci_low:.3f}, {row.ci_high:.3f} prior scale" in said
    assert f"an effect at {row.prob_effect:.0%} ({row.prob_effect_no_bias:.0%} without" in said
    assert f"Its prior scale is {row.prior_scale:.3g} ({source})" in said and "shrinks too much" in said
    shown = json.loads(command("fit", TEACHERS, "--adjustments", "--json", *flags)[0])[0]["robma"]
    assert shown["prob_bias"] == pytest.approx(row.prob_bias) and shown["reason"] is None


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
