"""A user's own method in a run."""

import json
import re
import shutil

import pandas as pd
import pytest

from tests.support import EXAMPLES, VALIDATION, assert_same_results, dataset, execute, run_study, setting
from trimfill import adjust

FUSSY = """
from pathlib import Path

Path(__file__).with_name("loaded").touch()

def fussy(yi, vi):
    return (yi.mean(), 1.0) if len(yi) < 100 else 1 / 0
"""
QUICK = setting(
    planted=1, resamples=0, twins=1, detection=0, robma="false", bootstrap=100, partition_rows=300
)


def run_in(folder, out, *more, **options):
    methods = setting(methods="[worst_case.py:worst_case, mine.py:fussy]")
    return run_study("studies.csv", *QUICK, *methods, *more, out=folder / out, cwd=folder, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a finished run in `out`, and what it printed in `said`."""
    folder, studies = tmp_path_factory.mktemp("own"), pd.read_csv(VALIDATION / "studies.csv")
    studies.assign(published=studies.index % 9 > 0).to_csv(folder / "studies.csv", index=False)
    shutil.copy(EXAMPLES / "worst_case.py", folder)
    (folder / "mine.py").write_text(FUSSY)
    (folder / "said").write_text(run_in(folder, "out").stdout)
    return folder


def test_it_stands_wherever_a_built_in_adjustment_does(folder, many):
    ours = dataset(folder / "out", "adjustments").query("method == 'worst_case'")
    theirs = adjust(many, methods=[f"{folder}/worst_case.py:worst_case"])
    assert ours.theta.tolist() == pytest.approx(theirs.theta.tolist(), nan_ok=True)
    for name in ("method_agreement", "planted", "planted_redrawn", "unpublished_effects"):
        assert {"worst_case", "fussy"} <= set(pd.read_csv(folder / "out" / "tables" / f"{name}.csv").method)


def test_the_run_counts_the_failures_and_shows_the_first(folder, many):
    large, said = many.groupby("analysis_id").size() >= 100, (folder / "said").read_text()
    reasons = dataset(folder / "out", "adjustments").query("method == 'fussy'").reason
    assert (reasons == "error: ZeroDivisionError: division by zero").tolist() == large.tolist()
    assert re.search(
        rf"fussy failed in {large.sum()} meta-analys.s; first in '{large.idxmax()}':\nTraceback", said
    )
    assert 'mine.py", line 7, in fussy' in said and "with a planted bias; first in" in said


def test_a_stored_run_never_loads_the_file_that_it_names(folder):
    (folder / "loaded").unlink()
    execute("trimfill", "verify", folder / "out")
    execute("trimfill", "compare", folder / "out", folder / "out")
    shown = execute(
        "trimfill", "fit", folder / "out", "--analysis", "sim00", "--adjustments", "--json"
    ).stdout
    assert json.loads(shown)[0]["adjustments"] and not (folder / "loaded").exists()


def test_editing_the_file_redoes_what_depends_on_it(folder):
    (folder / "mine.py").write_text(FUSSY.replace("1.0", "2.0"))
    try:
        rules = set(re.findall(r"^  (\w+)", run_in(folder, "out", "--dry-run").stdout, re.MULTILINE))
        assert "input changed" in execute("trimfill", "verify", folder / "out", status=1).stdout
    finally:
        (folder / "mine.py").write_text(FUSSY)
    assert rules >= {"adjustments", "unpublished", "planted", "report"} and not rules & {
        "read",
        "fits",
        "audit",
    }


def test_a_function_that_cannot_be_loaded_stops_the_run_at_once(folder, tmp_path):
    done = run_study(*setting(methods=f"[{folder}/mine.py:fusy]"), out=tmp_path, status=1)
    assert "there is no function 'fusy'" in done.stderr and not done.stdout


@pytest.mark.slow
def test_every_scheduler_gives_the_same_numbers(folder, dask_cluster):
    for name, scheduler in (("processes", "processes"), ("cluster", dask_cluster[0])):
        run_in(folder, name, *setting(scheduler=scheduler), cores=2)
        assert_same_results(folder / "out", folder / name)
