"""A Dask cluster as an executor that fails plainly, and never waits for ever."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from typing import Any

from unspike._core.errors import require

# In seconds: for an answer from the scheduler, and for a worker to start or come back.
_PATIENCE = 10.0
_RESUME = "what is finished is kept, so run the same command again"


class ClusterError(BrokenExecutor, ConnectionError):
    pass


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        self._dask = require("distributed", "dask")
        self._address = address
        self._running: dict[Future[Any], Any] = {}
        self._closing = threading.Event()
        self._failure: ClusterError | None = None
        # Dask logs a traceback for each connection that it loses.
        logging.disable(logging.CRITICAL)
        try:
            self._client = self._dask.Client(address, timeout=_PATIENCE)
        except OSError:
            logging.disable(logging.NOTSET)
            raise ClusterError(
                f"no Dask scheduler answers at {address}; "
                "check the address, and that the scheduler is running"
            ) from None
        try:
            self.threads = self._await_workers()
        except ClusterError:
            self.shutdown()
            raise
        threading.Thread(target=self._watch, daemon=True).start()

    def _await_workers(self) -> int:
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                ask = self._client.scheduler.ncores
                threads = sum(self._client.sync(ask, callback_timeout=_PATIENCE).values())
            except Exception:  # closed streams, timeouts and cancellations all mean the same
                raise self._lost() from None
            if threads:
                return threads
            if time.monotonic() > deadline:
                raise ClusterError(f"the Dask cluster at {self._address} has no workers; {_RESUME}")
            time.sleep(_PATIENCE / 50)

    def _lost(self) -> ClusterError:
        return ClusterError(f"lost the Dask scheduler at {self._address}; {_RESUME}")

    def _watch(self) -> None:
        while not self._closing.wait(_PATIENCE / 10):
            try:
                self._await_workers()
            except ClusterError as error:
                self._fail(error)

    def _fail(self, error: ClusterError) -> None:
        self._failure = self._failure or error
        for future in list(self._running):
            with contextlib.suppress(InvalidStateError):
                future.set_exception(self._failure)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._failure:
            raise self._failure
        future: Future[Any] = Future()
        try:
            remote = self._client.submit(function, *args, pure=False, **kwargs)
            self._running[future] = remote
            # Fetching from a dead worker can block for ever, and Python waits at exit for
            # Dask's own callback thread.
            fetch = threading.Thread(target=self._settle, args=(future, remote), daemon=True)
            remote.add_done_callback(lambda _: fetch.start())
        except Exception:
            raise self._lost() from None
        return future

    def _settle(self, future: Future[Any], remote: Any) -> None:
        with contextlib.suppress(InvalidStateError):
            try:
                future.set_result(remote.result())
            except InvalidStateError:
                raise
            except BaseException as error:
                if remote.status == "error":
                    future.set_exception(error)  # the task's own fault, such as killing its workers
                else:
                    self._fail(self._lost())
        del self._running[future]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        with contextlib.suppress(Exception):
            self._client.close(timeout=_PATIENCE / 5)
        if self._failure is None:  # a broken client goes on logging until the process ends
            logging.disable(logging.NOTSET)
