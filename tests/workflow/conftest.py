import json
import subprocess

import psutil
import pytest

from tests.support import ENVIRONMENT, wait_for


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
