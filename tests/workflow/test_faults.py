"""After a fault, the same command finishes the job with the same results."""

import os
import re
import resource
import shutil
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.support import (
    ENVIRONMENT,
    LONG,
    assert_same_results,
    dataset,
    execute,
    resampled_parts,
    run_study,
    setting,
    wait_for,
)
from trimfill import fit_many


@pytest.fixture
def midway(start, tmp_path):
    """Start a run, and return once it has resampled some partitions."""
    out = tmp_path / "out"

    def begin(*more, beyond=1):
        run = start("trimfill", "run", *LONG, "--cores", 1, "--out", out, *more)
        wait_for(lambda: run.poll() is not None or resampled_parts(out) > beyond)
        assert run.poll() is None, run.communicate()[0]
        return run

    return out, begin


@pytest.mark.slow
def test_ctrl_c_then_sigterm_then_kill_9(undisturbed, midway):
    out, begin = midway
    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)):
        run = begin(beyond=resampled_parts(out) + 1)
        os.killpg(run.pid, number)
        said = run.communicate(timeout=120)[0]
        assert run.returncode == status and "Traceback" not in said
        assert ("run the same command" in said) == (number != signal.SIGKILL)
        assert not (out / "p_values").exists() and not (out / "manifest.json").exists()
    finished = resampled_parts(out)
    assert f"resumed after {finished} of" in run_study(*LONG, out=out).stdout
    assert_same_results(undisturbed, out)
    execute("trimfill", "verify", out)


@pytest.mark.slow
def test_a_second_run_is_refused_and_other_settings_reuse_nothing(midway):
    out, begin = midway
    first = begin()
    first.suspend()
    assert "another run is using" in run_study(*LONG, out=out, status=1).stderr
    first.kill()
    first.communicate()
    assert "resumed" not in run_study(*LONG, *setting(resamples=10), out=out).stdout
    assert (
        dataset(out, "p_values").p_resampled.tolist()
        == fit_many(dataset(out, "studies"), resamples=10).p_resampled.tolist()
    )


WITHOUT_FLOCK = """
import errno, fcntl, os, socket

def flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock, socket.gethostname = flock, lambda: os.environ["NODE"]
"""


@pytest.mark.slow
def test_without_flock_deleting_the_files_that_are_named_frees_a_killed_runs_folder(
    undisturbed, midway, tmp_path, monkeypatch
):
    """The second run is on another node, so it cannot tell that the first has died."""
    out, begin = midway
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_FLOCK)
    monkeypatch.setitem(
        ENVIRONMENT, "PYTHONPATH", f"{tmp_path}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
    )
    monkeypatch.setitem(ENVIRONMENT, "NODE", "first")
    first = begin()
    first.kill()
    first.communicate()
    monkeypatch.setitem(ENVIRONMENT, "NODE", "second")
    for _ in ("the run's lock", "the stage's"):
        said = run_study(*LONG, out=out, status=1).stderr
        named = re.search("if that run was killed, delete (.+)", said)
        assert named, said
        Path(named[1]).unlink()
    assert "resumed" in run_study(*LONG, out=out).stdout
    assert_same_results(undisturbed, out)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_finishes(undisturbed, dask_cluster, midway):
    (address, workers), (out, begin) = dask_cluster, midway
    run = begin(*setting(scheduler=address))
    workers[0].kill()
    said = run.communicate(timeout=300)[0]
    assert run.returncode == 0, said
    assert_same_results(undisturbed, out)


@pytest.mark.slow
def test_a_lost_local_worker(undisturbed, midway):
    out, begin = midway
    run = begin(*setting(scheduler="processes"))
    next(
        child for child in psutil.Process(run.pid).children() if "spawn_main" in " ".join(child.cmdline())
    ).kill()
    assert "a worker process died" in run.communicate(timeout=120)[0]
    assert "resumed" in run_study(*LONG, out=out).stdout
    assert_same_results(undisturbed, out)


@pytest.mark.slow
def test_a_full_disk_and_a_damaged_output(undisturbed, tmp_path):
    def cap_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    out = shutil.copytree(undisturbed, tmp_path / "out")
    (out / "report.html").unlink()
    (out / "fits" / "part-000001.parquet").write_bytes(b"PAR1")
    assert "free some space" in run_study(*LONG, out=out, status=1, preexec_fn=cap_file_size).stderr
    assert not (out / "report.html").exists()
    assert len(pd.read_parquet(out / "fits")) == 3 * len(dataset(out, "analyses"))
    run_study(*LONG, out=out)
    assert_same_results(undisturbed, out)
    execute("trimfill", "verify", out)
