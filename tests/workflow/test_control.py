"""What the seed and the number of twins change in a run, and what `compare` then sees."""

import json
import re
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import EXAMPLES, dataset, execute, run_study, setting
from trimfill.runs.comparison import differences
from trimfill.runs.finished import FinishedRun
from validation.designs import Design

OWN = [EXAMPLES / "magnesium.csv", EXAMPLES / "teacher_expectancy.csv", *setting(hybrid_resamples=200)]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    out = tmp_path_factory.mktemp("first") / "out"
    run_study(*OWN, out=out)
    return out


@pytest.fixture
def second(first, tmp_path):
    return shutil.copytree(first, tmp_path / "out")


def test_another_seed_draws_everything_again_and_refits_nothing(first, second):
    said = run_study(*OWN, *setting(seed=2), out=second).stdout
    assert not re.search("^(Fitting|Auditing)", said, re.MULTILINE)
    for name, column in (("p_values", "p_resampled"), ("bias_tests", "p_resampled"), ("controls", "imputes")):
        assert not dataset(first, name)[column].equals(dataset(second, name)[column]), name
    compared = json.loads(execute("trimfill", "compare", first, second, "--json", status=1).stdout)
    found = {how.split()[0] for each in compared["differences"].values() for how in each}
    assert found >= {"p_values", "bias_tests"} and not found & {"fits", "verdicts"}


def test_no_twins_turns_the_control_off(first, second):
    run_study(*OWN, *setting(twins=0), out=second)
    assert "twins" in re.search("<main>.*?</section>", (first / "report.html").read_text(), re.DOTALL)[0]
    assert "twins" not in re.search("<main>.*?</section>", (second / "report.html").read_text(), re.DOTALL)[0]
    assert not [path for path in second.glob("[!.]*/*") if "controls" in str(path.relative_to(second))]
    assert not [*second.glob("caliper/*"), *second.glob("[!.]*/caliper*"), *second.glob("[!.]*/detection*")]
    pd.testing.assert_frame_equal(dataset(first, "fits"), dataset(second, "fits"))


def test_without_the_caliper_the_control_stays_and_its_files_go(first, second):
    run_study(*OWN, *setting(caliper="false"), out=second)
    page = (second / "report.html").read_text()
    assert "unbiased twins); the caliper ratio can, but it was off" in page and "#detection" not in page
    assert "<strong>twin</strong> is a meta-analysis simulated" in page
    assert not [*second.glob("caliper"), *second.glob("[!.]*/caliper*"), *second.glob("[!.]*/detection*")]
    pd.testing.assert_frame_equal(dataset(first, "controls"), dataset(second, "controls"))


def test_two_meta_analyses_are_too_few_to_speak_of_suppression(first):
    page = (first / "report.html").read_text()
    findings = re.search('<ol class="findings">.*?</ol>', page, re.DOTALL)[0]
    assert "compatible" not in findings and "jump" not in findings and "too few to rely on it" in findings
    assert "Twins inherit" in page


@pytest.mark.slow
def test_recurring_rows_and_the_sample_do_not_depend_on_the_partitions(tmp_path):
    studies = Design(6, 0.4, 0.2, (0.2, 0.5)).draw(40).drop(columns=["yi", "vi"])
    studies = studies.assign(review=studies.index // 60, study=studies.index)
    again = studies[::-1].assign(analysis_id=lambda each: "again " + (each.index // 5).astype(str))
    pd.concat([studies, again[:150]]).to_csv(tmp_path / "trials.csv", index=False)
    quick = [tmp_path / "trials.csv", *setting(resamples=20, twins=5, bootstrap=100, detection=30)]
    run_study(*quick, out=tmp_path / "a")
    run_study(*quick, *setting(partition_rows=100, p_redrawn="false"), out=tmp_path / "b")
    assert dataset(tmp_path / "b", "caliper").counted.sum() == len(studies)
    assert len(list((tmp_path / "b" / "caliper").glob("*.parquet"))) > 3
    for name in ("caliper", "detection", "audit_control"):
        assert len({(tmp_path / run / "tables" / f"{name}.csv").read_text() for run in "ab"}) == 1
    assert [dataset(tmp_path / run, "p_values").p_redrawn.notna().mean() for run in "ab"] == [1, 0]


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("studies", "vi"),
        ("fits", "theta_adj"),
        ("p_values", "p_resampled"),
        ("bias_tests", "statistic"),
        ("audit", "se_adj"),
    ],
)
def test_compare_finds_a_change_that_leaves_the_verdict_alone(first, second, name, column):
    part = next((second / name).glob("*.parquet"))
    table = pq.read_table(part)
    values = table[column].to_numpy().copy()
    values[0] *= 1 + 1e-6
    pq.write_table(table.set_column(table.column_names.index(column), column, pa.array(values)), part)
    found, _ = differences(FinishedRun.at(first), FinishedRun.at(second), 1e-9)
    ((analysis, (how,)),) = found.items()
    assert analysis == table["analysis_id"][0].as_py() and re.match(f"{name} .*{column}:", how)
