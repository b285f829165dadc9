"""Tasks on a `distributed` cluster: one that is running, or one that dask-jobqueue starts on Slurm."""

import atexit
import contextlib
import logging
import queue
import shlex
import shutil
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from trimfill.cores import THREAD_VARIABLES
from trimfill.engine import interruption
from trimfill.engine.context import Context
from trimfill.errors import TrimfillError
from trimfill.fingerprints import code_fingerprint

_CODE = ("kernels", "methods", "readers", "corpus", "stages", "report", "simulations")
# Stages that run in one process share a client, so that worker jobs wait in the queue only once.
_clients: list[Any] = []
_open = contextlib.ExitStack()
_connecting = threading.Lock()


def run_on_cluster(
    context: Context, tasks: Sequence[Callable[[], Any]], finished: Callable[[int, Any], None]
) -> None:
    try:
        import distributed
    except ImportError:
        raise _needs_extra() from None

    with _connecting:
        if not _clients:
            _clients.append(_connect(context))
    client, code = _clients[0], code_fingerprint(*_CODE)
    futures = {
        client.submit(_checked, task, code, context.out, pure=False, priority=-rank): rank
        for rank, task in enumerate(tasks)
    }
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    patience = (
        context.settings["jobqueue"]["wait"]
        if context.settings["scheduler"] == "slurm"
        else 6 * context.settings["connect_timeout"]
    )
    last_worker_seen = time.monotonic()
    try:
        while futures:
            interruption.check()
            try:
                future = done.get(timeout=1)
            except queue.Empty:
                future = None
            if future is not None:
                finished(futures.pop(future), future.result())
            if future is not None or client.nthreads():
                last_worker_seen = time.monotonic()
            elif time.monotonic() - last_worker_seen > patience:
                raise TrimfillError(
                    f"the Dask scheduler has had no worker for {patience:g} s; run again to go on"
                )
    except distributed.KilledWorker:
        raise TrimfillError(
            "workers keep dying on one partition; give them more memory, and run again"
        ) from None
    except (distributed.CancelledError, distributed.comm.CommClosedError, ConnectionError):
        raise TrimfillError("the connection to the Dask scheduler was lost; run again to go on") from None
    finally:
        for future in futures:
            future.release()


def _checked(task: Callable[[], Any], code: str, out: Path) -> Any:
    if code_fingerprint(*_CODE) != code:
        raise TrimfillError("a Dask worker has another version of trimfill; install the same one everywhere")
    if not out.is_dir():
        raise TrimfillError(
            f"a Dask worker cannot see {out}; the output folder must be on a shared file system"
        )
    return task()


def _connect(context: Context) -> Any:
    import distributed

    logging.getLogger("distributed").setLevel(logging.ERROR)
    address, timeout = context.settings["scheduler"], context.settings["connect_timeout"]
    target = _open.enter_context(_slurm_cluster(context)) if address == "slurm" else address
    try:
        client = distributed.Client(target, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TrimfillError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    _open.callback(client.close)
    atexit.register(disconnect)
    return client


def disconnect() -> None:
    """Close the client, and cancel any worker jobs."""
    _clients.clear()
    _open.close()


def load_jobqueue() -> Any:
    """Call this on the main thread first: importing dask-jobqueue sets a signal handler."""
    try:
        import dask_jobqueue
    except ImportError:
        raise _needs_extra() from None
    return dask_jobqueue


def _slurm_cluster(context: Context) -> Any:
    if not shutil.which("sbatch"):
        raise TrimfillError("scheduler is slurm, but sbatch is not on the PATH; run this on the cluster")
    asked = context.settings["jobqueue"]
    # dask-jobqueue does not quote paths, so Slurm's logs go to the folder that sbatch is called from.
    logs = Path(".trimfill", "logs") if Path.cwd() == context.out.resolve() else context.state("logs")
    context.progress.say(f"Submitting {asked['jobs']} Dask worker jobs to Slurm")
    try:
        cluster = load_jobqueue().SLURMCluster(
            n_workers=asked["jobs"] * asked["cores"],  # it counts processes, not jobs
            cores=asked["cores"],
            processes=asked["cores"],
            memory=asked["memory"],
            walltime=asked["walltime"],
            queue=asked["queue"],
            account=asked["account"],
            interface=asked["interface"],
            job_name="trimfill-worker",
            job_extra_directives=asked["directives"],
            job_script_prologue=[f"export {name}=1" for name in THREAD_VARIABLES],
            python=shlex.quote(sys.executable),
            log_directory=str(logs),
            worker_extra_args=["--no-dashboard"],
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    except (RuntimeError, ValueError, OSError) as error:
        raise TrimfillError(
            f"the Dask worker jobs could not be submitted: {' '.join(str(error).split())}"
        ) from None
    return cluster


def _needs_extra() -> TrimfillError:
    return TrimfillError("this scheduler needs trimfill's `cluster` extra: distributed and dask-jobqueue")
