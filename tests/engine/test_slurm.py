"""Worker jobs on another cluster. One node cannot show that, so stand-ins answer for Slurm's commands."""

import contextlib
import json
import os
import sys

import pytest

from trimfill import TrimfillError
from trimfill.settings import resolve

pytest.importorskip("dask_jobqueue", reason="the cluster extra is not installed")
from trimfill.engine import slurm

STAND_IN = """
import json, os, pathlib, sys

program, file = pathlib.Path(sys.argv[0]).name, pathlib.Path(sys.argv[0]).with_name("clusters.json")
options = dict(argument.partition("=")[::2] for argument in sys.argv[1:])
clusters, named = json.loads(file.read_text()), options.get("--clusters", os.environ.get("SLURM_CLUSTERS"))
jobs = clusters[named or "local"]
if program == "sbatch":
    far = "#SBATCH --clusters=far" in sys.stdin.read()
    jobs = clusters["far" if far else "local"]
    jobs[new := str(max(map(int, jobs)) + 1)] = "PENDING"
    print(new + ";far" * far)
elif program == "scancel":
    jobs |= {job: "CANCELLED" for job in options if job in jobs and "SCANCEL_STATE" not in os.environ}
elif clusters.get("busy"):
    sys.exit("slurm_load_jobs error: Socket timed out on send/recv operation")
else:
    asked = options["--jobs"].split(",")
    if len(asked) == 1 and jobs.get(asked[0], "forgotten") == "forgotten":
        sys.exit("slurm_load_jobs error: Invalid job id specified")
    print(f"CLUSTER: {named}" if named else "")
    for job in asked if "SQUEUE_PARTITION" not in os.environ else ():
        print(f"{job} {jobs[job]}" if jobs.get(job, "forgotten") != "forgotten" else "")
file.write_text(json.dumps(clusters))
"""


@pytest.fixture
def submit(tmp_path, monkeypatch):
    """Submit job 8, and give the workers, the end of the run, and a way to see and change the clusters."""
    for program in ("sbatch", "squeue", "scancel"):
        (tmp_path / program).write_text(f"#!{sys.executable} -S\n{STAND_IN}")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "_SECONDS_BETWEEN_LOOKS", 0)
    (tmp_path / ".trimfill").mkdir()
    (file := tmp_path / "clusters.json").write_text("{}")

    def clusters(**changes):
        file.write_text(json.dumps(now := json.loads(file.read_text()) | changes))
        return now

    def begin(ours, other):
        # The user has another job with the same id on the other cluster.
        clusters(**{ours: {"7": "RUNNING"}, other: {"8": "RUNNING"}})
        asked = {"jobs": 1, "interface": "lo", "directives": ["--clusters=far"] * (ours == "far")}
        workers = slurm.SlurmWorkers(resolve({"out": str(tmp_path), "scheduler": "slurm", "jobqueue": asked}))
        workers.start(stack, print)
        return workers, stack.close, clusters

    with contextlib.ExitStack() as stack:
        yield begin


@pytest.mark.parametrize(("ours", "other"), [("far", "local"), ("local", "far")])
def test_a_waiting_job_is_left_to_wait_and_is_cancelled_where_it_is(submit, monkeypatch, ours, other):
    workers, end, clusters = submit(ours, other)
    for name, value in {"SQUEUE_PARTITION": "x", "SCANCEL_STATE": "RUNNING", "SLURM_CLUSTERS": other}.items():
        monkeypatch.setenv(name, value)
    workers.replace_ended(pytest.fail)
    clusters(busy=True)
    workers.replace_ended(pytest.fail)
    end()
    assert (clusters()[ours], clusters()[other]) == ({"7": "RUNNING", "8": "CANCELLED"}, {"8": "RUNNING"})


@pytest.mark.parametrize("state", ["FAILED", "forgotten"])
def test_a_job_that_has_ended_on_another_cluster_is_noticed(submit, state):
    workers, _, clusters = submit("far", "local")
    clusters(far={"8": state})
    with pytest.raises(TrimfillError, match="job 8 ended before its workers reached the scheduler"):
        workers.replace_ended(print)
