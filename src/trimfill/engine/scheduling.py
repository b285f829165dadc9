"""Run independent tasks with Dask, wherever the `scheduler` setting says."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import dask.multiprocessing
import dask.threaded

from trimfill.cores import collect_garbage_seldom, use_one_thread_in_libraries
from trimfill.engine import interruption
from trimfill.engine.context import Context
from trimfill.errors import TrimfillError

Result = TypeVar("Result")


def run_tasks(
    context: Context,
    tasks: Sequence[Callable[[], Result]],
    work: Sequence[float] | None = None,
    *,
    holds_the_gil: bool = False,
) -> list[Result]:
    """The tasks' results, in order. Those with the most `work` start first."""
    amounts = [1.0] * len(tasks) if work is None else list(work)
    order = sorted(range(len(tasks)), key=lambda index: -amounts[index])
    context.progress.expect(sum(amounts))
    results: dict[int, Result] = {}

    def finished(rank: int, result: Result) -> None:
        results[order[rank]] = result
        context.progress.advance(amounts[order[rank]])

    scheduler, ordered = context.settings["scheduler"], [tasks[index] for index in order]
    if tasks and scheduler in ("threads", "processes"):
        in_processes = scheduler == "processes" or (holds_the_gil and context.threads > 1)
        _run_locally(ordered, context.threads, in_processes, finished)
        if in_processes and scheduler == "threads":
            _close_processes(context.threads)
    elif tasks:
        from trimfill.engine.cluster import run_on_cluster

        run_on_cluster(context, ordered, finished)
    return [results[index] for index in range(len(tasks))]


def _run_locally(
    tasks: Sequence[Callable[[], Any]], workers: int, in_processes: bool, finished: Callable[[int, Any], None]
) -> None:
    # Dask starts independent tasks from the last key back.
    graph = {("task", -rank): (task,) for rank, task in enumerate(tasks)}

    def after(key: tuple[str, int], result: Any, *_: object) -> None:
        finished(-key[1], result)
        interruption.check()

    pool: Executor
    if in_processes:
        pool = _processes(workers)
        get, options = dask.multiprocessing.get, {"optimize_graph": False, "chunksize": 1}
    else:
        pool, get, options = ThreadPoolExecutor(workers), dask.threaded.get, {}
    try:
        with contextlib.nullcontext() if in_processes else pool:
            get(graph, list(graph), pool=pool, callbacks=[(None, None, None, after, None)], **options)
    except BrokenExecutor:
        interruption.check()
        raise TrimfillError("a worker process died, perhaps for want of memory; run again to go on") from None
    except dask.multiprocessing.RemoteException as wrapped:
        raise wrapped.exception from wrapped


@cache
def _processes(workers: int) -> ProcessPoolExecutor:
    """Stages share their worker processes, which take longer to start than most stages take to run."""
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)


def _close_processes(workers: int) -> None:
    _processes(workers).shutdown()
    _processes.cache_clear()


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
