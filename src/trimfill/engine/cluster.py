"""Tasks on a `distributed` cluster: one that is running, or one of our own with workers on Slurm."""

import atexit
import contextlib
import logging
import queue
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from trimfill.engine import interruption
from trimfill.errors import TrimfillError
from trimfill.settings import Settings
from trimfill.versions import code_key

# Dask resumes a paused worker within a second of its memory being freed.
_PAUSED_SECONDS = 10
_MORE_MEMORY = "give the workers more memory (jobqueue.memory, or --memory-limit), and run again"


class Cluster:
    """It connects at the first task, and later stages share the client."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._open = settings, contextlib.ExitStack()
        self._client: Any = None
        self._addresses: set[str] = set()
        try:
            import distributed  # noqa: F401

            # Importing dask-jobqueue sets a signal handler, which only the main thread can do.
            from trimfill.engine.slurm import SlurmWorkers
        except ImportError:
            raise TrimfillError(
                "this scheduler needs trimfill's `cluster` extra: distributed, dask-jobqueue and cryptography"
            ) from None
        self._slurm = SlurmWorkers(settings) if settings["scheduler"] == "slurm" else None

    def run(
        self,
        tasks: Sequence[Callable[[], Any]],
        finished: Callable[[int, Any], None],
        say: Callable[[str], None],
    ) -> None:
        import distributed

        client, code = self._client or self._connect(say), code_key()
        futures = {
            client.submit(_checked, task, code, self._settings.out, pure=False, priority=-rank): rank
            for rank, task in enumerate(tasks)
        }
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        last_alive = last_working = time.monotonic()
        try:
            self._workers(say)
            while futures:
                interruption.check()
                if self._slurm:
                    self._slurm.replace_ended(say)
                try:
                    future = done.get(timeout=1)
                except queue.Empty:
                    workers = self._workers(say)
                    last_alive = time.monotonic() if workers else last_alive
                    if not workers or not all(map(_is_stuck, workers)):
                        last_working = time.monotonic()
                    self._check_waits(time.monotonic() - last_alive, time.monotonic() - last_working)
                else:
                    finished(futures.pop(future), future.result())
                    last_alive = last_working = time.monotonic()
        except distributed.KilledWorker:
            raise TrimfillError(
                f"workers keep dying on one partition, for want of memory or of time; {_MORE_MEMORY}"
            ) from None
        except (distributed.CancelledError, distributed.comm.CommClosedError, ConnectionError):
            raise TrimfillError("the connection to the Dask scheduler was lost; run again to go on") from None
        finally:
            for future in futures:
                future.release()

    def _workers(self, say: Callable[[str], None]) -> list[dict[str, Any]]:
        """The connected workers. A lost one stalls the run for a while, so its loss is reported."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        for address in sorted(self._addresses - workers.keys()):
            say(f"The Dask worker at {address} has gone; its partitions go to another")
        self._addresses = set(workers)
        return list(workers.values())

    def _check_waits(self, without_workers: float, paused: float) -> None:
        settings = self._settings
        patience = settings["jobqueue"]["wait"] if self._slurm else 6 * settings["connect_timeout"]
        if without_workers > patience:
            raise TrimfillError(
                f"the Dask scheduler has had no worker for {patience:g} s; run again to go on"
            )
        if paused > _PAUSED_SECONDS:
            raise TrimfillError(f"Dask has paused every worker for want of memory; {_MORE_MEMORY}")

    def _connect(self, say: Callable[[str], None]) -> Any:
        import distributed

        logging.getLogger("distributed").setLevel(logging.ERROR)
        address = self._settings["scheduler"]
        atexit.register(self._open.close)
        try:
            # Without a scheduler of our own, these are the user's Dask settings.
            security = distributed.Security()
            if self._slurm:
                address, security = self._slurm.start(self._open, say)
            elif security.require_encryption and "://" not in address:
                address = f"tls://{address}"
            self._client = distributed.Client(
                address, security=security, timeout=self._settings["connect_timeout"], set_as_default=False
            )
        except TrimfillError:
            raise
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            is_users_tls = address.startswith("tls://") and not self._slurm
            hint = "; Dask's distributed.comm.tls settings name the certificates" if is_users_tls else ""
            raise TrimfillError(f"cannot reach the Dask scheduler at {address}: {error}{hint}") from None
        self._open.callback(self._client.close)
        self._client.forward_logging("trimfill")  # the workers say when they are compiling
        return self._client


def _is_stuck(worker: dict[str, Any]) -> bool:
    """A paused worker stays connected, and starts no task."""
    return worker["status"] == "paused" and not worker["metrics"].get("task_counts", {}).get("executing")


def _checked(task: Callable[[], Any], code: str, out: Path) -> Any:
    if code_key() != code:
        raise TrimfillError(
            "a Dask worker has another version of trimfill or of a library; install the same ones everywhere"
        )
    if not out.is_dir():
        raise TrimfillError(
            f"a Dask worker cannot see {out}; the output folder must be on a shared file system"
        )
    return task()
