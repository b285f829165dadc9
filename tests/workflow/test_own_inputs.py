import shutil

import pandas as pd
import pytest

from tests.support import EXAMPLES, dataset, run_study, setting
from trimfill import bias_tests, fit_many


@pytest.mark.slow
def test_added_changed_deleted_and_unreadable_files(tmp_path):
    inputs, out = tmp_path / "mes données {v2} $x", tmp_path / "résultats {final} 'a'"
    (inputs / "__MACOSX").mkdir(parents=True)
    shutil.copy(EXAMPLES / "magnesium.csv", inputs / "{a} é.csv")
    shutil.copy(EXAMPLES / "stroke_care.csv", inputs)
    for name in ("broken.rm5", "__MACOSX/._x.csv", "~$lock.xlsx"):
        (inputs / name).write_text("<html>Forbidden</html>")

    first = run_study(inputs, out=out).stdout
    assert "broken.rm5: it is a web page" in first and "columns taken: study = 'study'" in first
    assert dataset(out, "exclusions")[["source", "reason"]].to_numpy().tolist() == [
        ["broken.rm5", "unreadable"]
    ]
    assert dataset(out, "analyses").n.tolist() == [9, 16]
    assert "broken.rm5" in run_study(inputs, *setting(strict=True), out=out, status=1).stderr

    (inputs / "broken.rm5").unlink()
    shutil.copy(EXAMPLES / "teacher_expectancy.csv", inputs)
    pd.read_csv(inputs / "stroke_care.csv")[:7].to_csv(inputs / "stroke_care.csv", index=False)
    assert "3 files, 1 of them unchanged" in run_study(inputs, out=out).stdout
    assert dataset(out, "analyses").n.tolist() == [7, 19, 16]

    (inputs / "{a} é.csv").unlink()
    run_study(inputs, out=out)
    assert dataset(out, "fits").analysis_id.unique().tolist() == ["stroke_care", "teacher_expectancy"]
    assert set(pd.read_csv(out / "tables" / "significance_changes.csv").outcome_type) == {"non-binary"}
    assert not (out / "figures" / "histograms_binary.png").exists()


def test_no_usable_input_is_a_clear_error(tmp_path):
    (tmp_path / "few.csv").write_text("yi,vi\n1,1\n2,1\n")
    assert (
        "no meta-analysis has at least 5"
        in run_study(tmp_path / "few.csv", out=tmp_path / "out", status=1).stderr
    )
    assert "no such file" in run_study(tmp_path / "absent", out=tmp_path / "out", status=1).stderr


def test_the_users_sides_reach_every_stage(many, tmp_path):
    many["side"] = many.analysis_id.map({"sim03": "left", "sim04": "left"})
    many.to_csv(tmp_path / "studies.csv", index=False)
    (tmp_path / "sides.csv").write_text("analysis_id;side\nsim04;RIGHT\nsim05;right\nsim06;\n")
    out = tmp_path / "out"
    run_study(
        tmp_path / "studies.csv",
        *setting(sides=tmp_path / "sides.csv", resamples=200, preset="stata"),
        out=out,
    )

    given = {"sim03": "left", "sim04": "right", "sim05": "right"}
    many["side"] = many.analysis_id.map(given)
    fits, expected = dataset(out, "fits"), fit_many(many, resamples=200, preset="stata")
    assert fits[fits.side_rule == "given"].set_index("analysis_id").side.to_dict() == given
    assert fits.theta_adj.tolist() == expected.theta_adj.tolist()
    assert dataset(out, "p_values").p_resampled.tolist() == expected.p_resampled.tolist()
    audit = dataset(out, "audit").query("analysis_id == 'sim04'")
    assert set(audit.side[~audit.forced]) == {"right"} and set(audit.side[audit.forced]) == {"left"}
    stored = dataset(out, "bias_tests").query("test == 'trimfill'").statistic
    assert stored.tolist() == expected.k0[expected.estimator == "R0"].tolist()
    assert bias_tests(many[many.analysis_id == "sim04"], resamples=0, tests=["reg"]).statistic[0] == (
        dataset(out, "bias_tests").query("test == 'reg' and analysis_id == 'sim04'").statistic.item()
    )
