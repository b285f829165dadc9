"""Each row of the manual's table of what running again redoes."""

import json
import os
import re
import shutil
import sys

import pytest

from tests.support import ENVIRONMENT, EXAMPLES, SMALL, dataset, execute, run_study, setting

FITTED = {"fits", "p_values", "bias_tests", "audit"}
INGEST = {"simulate_corpus", "read", "select"}


@pytest.fixture
def out(small_run, tmp_path):
    return shutil.copytree(small_run, tmp_path / "out")


def planned(out, env=ENVIRONMENT, **changes):
    said = run_study(*SMALL, *setting(**changes), "--dry-run", out=out, env=env).stdout
    return set(re.findall(r"^  (\w+)", said, re.MULTILINE))


@pytest.mark.parametrize(
    ("change", "redone", "kept"),
    [
        ({"bootstrap": 300, "bias_alpha": 0.2}, {"significance", "asymmetry"}, FITTED | {"verdicts"}),
        ({"resamples": 60}, {"p_values", "asymmetry"}, FITTED - {"p_values"} | {"significance"}),
        ({"tests": "rank"}, {"bias_tests", "asymmetry"}, FITTED - {"bias_tests"}),
        ({"preset": "stata"}, FITTED | {"significance", "verdicts"}, set()),
    ],
)
def test_a_setting_redoes_the_rules_that_use_it(out, change, redone, kept):
    rules = planned(out, **change)
    assert rules >= redone | {"report", "manifest"} and not rules & (kept | INGEST)


def test_another_level_refits_nothing_and_keeps_a_users_file(small_run, out):
    (out / "tables" / "my notes.txt").write_text("mine")
    said = run_study(*SMALL, *setting(alpha=0.01), out=out).stdout
    assert "level is 0.01" in said and "Giving verdicts" in said
    assert not re.search("^(Reading|Selecting|Fitting|Resampling|Testing|Auditing)", said, re.MULTILINE)
    assert (out / "tables" / "my notes.txt").read_text() == "mine"

    compared = json.loads(execute("trimfill", "compare", small_run, out, "--json", status=1).stdout)
    assert compared["settings"] == {"alpha": [0.05, 0.01]}
    before, after = (
        dataset(run, "verdicts").set_index("analysis_id")[["verdict", "conclusion", "changes_under"]]
        for run in (small_run, out)
    )
    assert set(compared["differences"]) == set(before.index[(before != after).any(axis=1)])


def test_a_damaged_output_redoes_its_rule_and_what_follows(out):
    part = out / "audit" / "part-000000.parquet"
    part.write_bytes(part.read_bytes()[::-1])
    (out / "tables" / "flow.md").unlink()
    rules = planned(out)
    assert rules >= {"audit", "verdicts", "choices", "flow", "report"} and not rules & {"fits", *INGEST}


WITH_A_NOTE = """
from trimfill import cli
from trimfill.stages import figure

draw = figure.draw
figure.draw = lambda context, drawing: context.notes.append("a stage's note") or draw(context, drawing)
cli.main()
"""


def test_a_run_that_redoes_one_table_ends_with_its_message_and_an_earlier_stages_notes(out):
    (out / "figures" / "audit_choices.png").unlink()
    assert "a stage's note" in execute(sys.executable, "-c", WITH_A_NOTE, "run", *SMALL, "--out", out).stdout
    (out / "tables" / "flow.md").unlink()
    said = run_study(*SMALL, out=out).stdout
    assert "Describing the corpus" in said and "Drawing" not in said
    assert said.count("The results are in") == 1 and "a stage's note" in said
    assert "a stage's note" in json.loads((out / "manifest.json").read_text())["notices"]


@pytest.mark.slow
def test_an_input_counts_by_its_content_alone(tmp_path):
    table, sides, out = tmp_path / "magnesium.csv", tmp_path / "sides.csv", tmp_path / "out"
    shutil.copy(EXAMPLES / table.name, table)
    sides.write_text("analysis_id,side\nmagnesium,left \n")

    def run(*more):
        return run_study(table, *setting(sides=sides, resamples=0, twins=0), *more, out=out).stdout

    def replace_unseen(path, old, new):
        before = path.stat()
        path.write_bytes(path.read_bytes().replace(old, new, 1))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    run()
    for path in (table, sides):
        path.touch()
        path.chmod(0o600)
    said = run()
    assert "Nothing to be done" in said and "The results are in" in said

    # The same sides from another file: no result changes, but the manifest must.
    replace_unseen(sides, b"left", b"LEFT")
    said = run()
    assert "Selecting" in said and "Reading" not in said and "The results are in" in said
    execute("trimfill", "verify", out)
    replace_unseen(table, b"1", b"2")
    assert "\n  read\n" in run("--dry-run")


def test_another_version_of_a_library_redoes_the_results(out, tmp_path):
    (installed := tmp_path / "site" / "numba-99.dist-info").mkdir(parents=True)
    (installed / "METADATA").write_text("Name: numba\nVersion: 99\n")
    paths = filter(None, [str(installed.parent), os.environ.get("PYTHONPATH")])
    assert planned(out, ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(paths)}) >= FITTED


def test_a_users_file_with_the_name_of_an_output_stops_the_run(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert "report.html is in the way" in run_study(*SMALL, out=tmp_path, status=1).stderr
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.slow
def test_without_its_bookkeeping_a_run_is_redone_and_drops_what_is_turned_off(out):
    for name in (".trimfill", ".snakemake"):
        shutil.rmtree(out / name)
    assert "Reading files" in run_study(*SMALL, out=out).stdout
    run_study(*SMALL, *setting(twins=0), out=out)
    assert not [*out.glob("control*"), *out.glob("[!.]*/control*")]
    assert "controls" not in (out / "manifest.json").read_text()
    execute("trimfill", "verify", out)
