"""Where and how the work is spread changes no result."""

import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import psutil
import pytest

from tests.support import EXAMPLES, SMALL, assert_same_results, execute, run_study, setting


@pytest.mark.slow
def test_processes_with_small_partitions_stay_within_their_cores_and_open_no_port(small_run, start, tmp_path):
    run = start(
        "trimfill",
        "run",
        *SMALL,
        *setting(scheduler="processes", partition_rows=300),
        "--cores",
        2,
        "--out",
        tmp_path,
    )
    most_workers, listening = 0, set()
    while run.poll() is None:
        try:
            family = run.children(recursive=True)
            most_workers = max(most_workers, sum("spawn_main" in " ".join(each.cmdline()) for each in family))
            listening |= {found.laddr.ip for each in [run, *family] for found in each.net_connections()}
            run.wait(0.2)
        except psutil.Error:
            continue
    assert "Table 3" in run.communicate()[0]
    assert (most_workers, listening) == (2, set())
    assert len(list(tmp_path.glob("fits/*.parquet"))) > 5 * len(list(small_run.glob("fits/*.parquet")))
    assert_same_results(small_run, tmp_path)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        failed = run_study(*SMALL, *setting(scheduler=address, connect_timeout=1), out=tmp_path, status=1)
    assert f"cannot reach the Dask scheduler at {address}" in failed.stderr


@pytest.mark.slurm
def test_one_batch_job(small_run, slurm, tmp_path):
    execute("sbatch", "--wait", EXAMPLES / "study.sbatch", *SMALL, "--out", "out", cwd=tmp_path)
    assert slurm() == ["trimfill"]
    assert_same_results(small_run, tmp_path / "out")


@pytest.mark.slurm
def test_workers_from_dask_jobqueue(small_run, slurm, tmp_path):
    run_study(
        *SMALL, *setting(scheduler="slurm", **{"jobqueue.interface": "lo", "jobqueue.cores": 2}), out=tmp_path
    )
    assert slurm() == ["trimfill-worker"] * 2
    assert_same_results(small_run, tmp_path)


@pytest.mark.slurm
def test_the_download_stays_on_the_login_node(slurm, tmp_path):
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as empty:
        threading.Thread(target=empty.serve_forever, daemon=True).start()
        source = setting(pairwise70_url=f"http://127.0.0.1:{empty.server_port}", cache_dir=tmp_path / "cache")
        failed = run_study(
            "--corpus", "pairwise70", *source, "--profile", "slurm", out=tmp_path / "out", status=1
        )
        empty.shutdown()
    assert "404" in failed.stderr and slurm() == []


@pytest.mark.slurm
def test_snakemakes_slurm_executor(small_run, slurm, tmp_path):
    run_study(*SMALL, "--profile", "slurm", out=tmp_path, cores=1, timeout=1200)
    assert len(slurm()) >= 3
    assert "cores: 1\n" in (tmp_path / ".trimfill" / "logs" / "p_values.log").read_text()
    assert_same_results(small_run, tmp_path)
