"""Run independent tasks with Dask, wherever the `scheduler` setting says."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import dask.multiprocessing
import dask.threaded

from trimfill.cores import collect_garbage_seldom, use_one_thread_in_libraries
from trimfill.engine import interruption
from trimfill.engine.cluster import Cluster
from trimfill.engine.progress import Progress
from trimfill.errors import TrimfillError
from trimfill.settings import Settings

Result = TypeVar("Result")


class Workers:
    """The stages of one process share these: processes and Slurm jobs are slow to start."""

    def __init__(self, settings: Settings) -> None:
        use_one_thread_in_libraries()
        self._scheduler = settings["scheduler"]
        self.cluster = None if self._scheduler in ("threads", "processes") else Cluster(settings)
        self._processes: ProcessPoolExecutor | None = None

    def run(
        self,
        tasks: Sequence[Callable[[], Result]],
        work: Sequence[float],
        threads: int,
        holds_the_gil: bool,
        progress: Progress,
    ) -> list[Result]:
        order = sorted(range(len(tasks)), key=lambda index: -work[index])
        ordered, results = [tasks[index] for index in order], {}
        progress.expect(sum(work))

        def finished(rank: int, result: Result) -> None:
            results[order[rank]] = result
            progress.advance(work[order[rank]])
            interruption.check()

        if tasks and self.cluster:
            self.cluster.run(ordered, finished, progress.say)
        elif self._scheduler == "processes" or (holds_the_gil and threads > 1):
            count = min(threads, 61) if sys.platform == "win32" else threads  # Windows can wait on no more
            spawn = multiprocessing.get_context("spawn")
            self._processes = self._processes or ProcessPoolExecutor(count, spawn, _start_worker)
            _get(partial(dask.multiprocessing.get, optimize_graph=False), self._processes, ordered, finished)
        else:
            with ThreadPoolExecutor(threads) as pool:
                _get(dask.threaded.get, pool, ordered, finished)
        return [results[index] for index in range(len(tasks))]


def _get(get: Any, pool: Executor, tasks: Sequence[object], finished: Callable[[int, Any], None]) -> None:
    # Dask starts independent tasks from the last key back.
    graph = {("task", -rank): (task,) for rank, task in enumerate(tasks)}
    callbacks = [(None, None, None, lambda key, result, *_: finished(-key[1], result), None)]
    try:
        get(graph, list(graph), pool=pool, callbacks=callbacks, chunksize=1)
    except BrokenExecutor:
        interruption.check()
        raise TrimfillError("a worker process died, perhaps for want of memory; run again to go on") from None
    except dask.multiprocessing.RemoteException as wrapped:
        raise wrapped.exception from wrapped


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
