"""Run independent tasks with Dask, wherever the `scheduler` setting says."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from trimfill.cores import collect_garbage_seldom, use_one_thread_in_libraries
from trimfill.engine import interruption
from trimfill.engine.cluster import Cluster
from trimfill.errors import TrimfillError
from trimfill.settings import Settings


class Workers:
    """The stages of one process share these: processes and Slurm jobs are slow to start."""

    def __init__(self, settings: Settings) -> None:
        self._scheduler = settings["scheduler"]
        self._cluster = None if self._scheduler in ("threads", "processes") else Cluster(settings)
        self._processes: ProcessPoolExecutor | None = None

    @property
    def is_cluster(self) -> bool:
        return self._cluster is not None

    def run(
        self,
        tasks: Sequence[Callable[[], Any]],
        finished: Callable[[int, Any], None],
        threads: int,
        holds_the_gil: bool,
        say: Callable[[str], None],
    ) -> None:
        """Start the tasks in order, and pass each one's position and result to `finished`."""
        import dask.multiprocessing
        import dask.threaded

        if self._cluster:
            self._cluster.run(tasks, finished, say)
        elif self._scheduler == "processes" or (holds_the_gil and threads > 1):
            spawn = multiprocessing.get_context("spawn")
            count = min(threads, 61) if sys.platform == "win32" else threads  # Windows can wait on no more
            self._processes = self._processes or ProcessPoolExecutor(count, spawn, _start_worker)
            try:
                _get(dask.multiprocessing.get, self._processes, tasks, finished, optimize_graph=False)
            except BrokenExecutor:
                interruption.check()
                raise TrimfillError(
                    "a worker process died, perhaps for want of memory; run again to go on"
                ) from None
            except dask.multiprocessing.RemoteException as wrapped:
                raise wrapped.exception from wrapped
        else:
            with ThreadPoolExecutor(threads) as pool:
                _get(dask.threaded.get, pool, tasks, finished)

    def close(self) -> None:
        if self._cluster:
            self._cluster.close()
        if self._processes:
            self._processes.shutdown(cancel_futures=True)


def _get(
    get: Callable[..., Any],
    pool: Executor,
    tasks: Sequence[Callable[[], Any]],
    finished: Callable[[int, Any], None],
    **options: object,
) -> None:
    def after(key: tuple[str, int], result: Any, *_: object) -> None:
        finished(-key[1], result)
        interruption.check()

    # Dask starts independent tasks from the last key back.
    graph = {("task", -rank): (task,) for rank, task in enumerate(tasks)}
    get(graph, list(graph), pool=pool, callbacks=[(None, None, None, after, None)], chunksize=1, **options)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and die with it even when it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread_in_libraries()
    collect_garbage_seldom()

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
