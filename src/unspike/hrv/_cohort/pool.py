"""Runs tasks here, in worker processes, or on a given executor, with few in flight at once."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from typing import Any, TypeVar

from unspike._core import process

Task = TypeVar("Task")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def outcomes(
    work: Callable[[Task], Any], tasks: Iterator[Task], jobs: int, executor: Executor | None
) -> Iterator[tuple[Task, Any]]:
    """Each task with its result, or with the error that kept it from having one."""
    if executor is not None:
        for task, outcome in _submitted(work, tasks, 2 * max(jobs, os.cpu_count() or 1), executor):
            if isinstance(outcome, BrokenExecutor):
                raise outcome
            yield task, outcome
    elif jobs == 1:
        yield from ((task, work(task)) for task in tasks)
    else:
        yield from _in_processes(work, tasks, jobs)


def _submitted(
    work: Callable[[Task], Any], tasks: Iterator[Task], most: int, executor: Executor
) -> Iterator[tuple[Task, Any]]:
    """Once the executor breaks, it takes no more tasks."""
    running: dict[Future[Any], Task] = {}
    try:
        while True:
            for task in itertools.islice(tasks, most - len(running)):
                try:
                    running[executor.submit(work, task)] = task
                except BrokenExecutor as error:
                    tasks = iter(())
                    yield task, error
                    break
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.exception() or future.result()
    finally:
        for future in running:
            future.cancel()


def _in_processes(
    work: Callable[[Task], Any], tasks: Iterator[Task], jobs: int
) -> Iterator[tuple[Task, Any]]:
    """A dying worker breaks the pool, so each task that was in it is tried again alone."""
    while True:
        suspects = []
        with _pool(jobs) as pool:
            for task, outcome in _submitted(work, tasks, 2 * jobs, pool):
                if isinstance(outcome, BrokenExecutor):
                    suspects.append(task)
                else:
                    yield task, outcome
        if not suspects:
            return
        for task in suspects:
            with _pool(1) as pool:
                yield from _submitted(work, iter([task]), 1, pool)


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    # BLAS reads its limit when a worker imports NumPy, which is before any initializer runs.
    saved = {name: os.environ.get(name) for name in _THREAD_LIMITS}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    # A fork spares each worker its imports, but is safe only where no other thread may hold a lock.
    forks = process.is_ours and sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if forks else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _follow_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name, value in saved.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _follow_parent() -> None:
    """A worker ends quietly on Ctrl-C, and does not outlive a parent that was killed."""
    process.take_over()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
