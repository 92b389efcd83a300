"""Runs a kernel on threads that live for one call.

No pool outlives a call, so a fork or a second calling thread finds nothing shared. In long work the
calling thread only waits, which leaves it free to take Ctrl-C and to report progress.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from unspike._core.checks import integer
from unspike._kernels.base.workspace import Job

Result = TypeVar("Result")

# Work shorter than this, in seconds, is not worth starting a thread for.
_BRIEF = 0.002
# Nobody interrupts work shorter than this, so the calling thread takes a share of it.
_UNWATCHED = 0.1

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def thread_count(threads: int | None) -> int:
    """`threads`, or else UNSPIKE_THREADS, or else the processors that this process may use."""
    if threads is not None:
        return integer("threads", threads, 1)
    if setting := os.environ.get("UNSPIKE_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"UNSPIKE_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def reporting(listener: Callable[[float], None]) -> Iterator[None]:
    """Tell `listener` what share of each long kernel call is done."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def run_in_threads(
    work: Callable[[Job], None], tasks: int, threads: int | None, *, seconds: float, steps: int = 0
) -> None:
    """Call `work` once a thread. `seconds` is a rough total cost, and `steps` the full
    progress, for work that reports any."""
    count = 1 if threads is None and seconds < _BRIEF else min(thread_count(threads), tasks, 256)
    job = Job(tasks)
    if seconds < (_BRIEF if count > 1 else _UNWATCHED) or not tasks:
        work(job)
        return
    errors: list[BaseException] = []

    def worker() -> None:
        try:
            work(job)
        except BaseException as error:
            errors.append(error)
            job.stop()

    helping = seconds < _UNWATCHED
    workers = [threading.Thread(target=worker, daemon=True) for _ in range(count - helping)]
    listener = _listener.get()
    try:
        for thread in workers:
            thread.start()
        if helping:
            work(job)
        for thread in workers:
            while thread.is_alive():
                thread.join(0.1)
                if listener and steps:
                    listener(job.progress / steps)
    finally:
        job.stop()
        for thread in workers:
            if thread.is_alive():
                thread.join()
    if errors:
        raise errors[0]


def over_rows(kernel: Callable[..., None], seconds: float, rows: Any, *arguments: Any) -> None:
    """For a kernel that takes a Job with a task for each row. `seconds` is a sample's cost."""
    if len(rows) == 1 and seconds * rows.size < _UNWATCHED:
        kernel(Job(1), rows, *arguments)
        return
    run_in_threads(
        lambda job: kernel(job, rows, *arguments), len(rows), None, seconds=seconds * rows.size
    )


def side_by_side(
    calls: Sequence[Callable[[], Result]], threads: int | None, seconds: float
) -> list[Result]:
    """Each call's result. One's spells in Python then overlap with another's in a kernel."""
    results: list[Any] = [None] * len(calls)
    handling = np.geterr()  # which each thread has for itself

    def work(job: Job) -> None:
        for task in job:
            with np.errstate(**handling):
                results[task] = calls[task]()

    run_in_threads(work, len(calls), threads, seconds=seconds)
    return results
