import json
import os
import subprocess

import psutil
import pytest

from tests.support import ENVIRONMENT, LONG, execute, run_study, wait_for


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    run_study(*LONG, out=out)
    return out


@pytest.fixture
def slurm():
    assert "SLURM_CONF" in os.environ, "start a cluster with .ci/slurm, and export its SLURM_CONF"

    def names_of_jobs():
        return execute("squeue", "--noheader", "--states=all", "--format=%i %j").stdout.splitlines()

    before = set(names_of_jobs())
    return lambda: [line.split()[1] for line in set(names_of_jobs()) - before]


@pytest.fixture
def start():
    """Start programs in the background. They, and what they start, end with the test."""
    started = []

    def one(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(
            psutil.Popen(
                list(map(str, arguments)), env=ENVIRONMENT, text=True, start_new_session=True, **pipes
            )
        )
        return started[-1]

    yield one
    for process in started:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.wait()
        process.stdout.close()


@pytest.fixture
def dask_cluster(start, tmp_path):
    """The address of a scheduler on loopback, and its two workers."""
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    from distributed import Client

    file = tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    start("dask", "scheduler", "--port", "0", *local)
    workers = [start("dask", "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)]
    address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return address, workers
