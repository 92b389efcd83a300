"""What both streams share: an end, and a saved form that later versions can read."""

import threading
from collections.abc import Callable
from typing import Any

from unspike._core.summary import Summarised, Summary, listed

_SAVED_VERSION = 2


class Resumable(Summarised):
    """A subclass sets `_settings`, its own arguments, and `_kernel`, which saves plain numbers."""

    _settings: dict[str, Any]
    _kernel: Any
    # Takes a kernel's state and the format in which it was saved, and gives today's.
    _upgraded: Callable[[dict[str, Any], int], dict[str, Any]]
    _lock: threading.Lock  # the kernel runs without the GIL, and serves one thread at a time
    _closed = False

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        stream = super().__new__(cls)
        stream._lock = threading.Lock()
        return stream

    def _summary(self) -> Summary:
        title = f"{type(self).__module__}.Stream, {'closed' if self._closed else 'open'}"
        return Summary(title, {"settings": listed(self._settings)})

    def _advance(self, values: Any, closing: bool) -> Any:
        with self._lock:
            if self._closed:
                raise ValueError(
                    "the stream is closed, or was stopped by an error; start a new one"
                )
            self._closed = True  # and it stays so if the kernel is interrupted, with results lost
            found = self._kernel.push(values, closing)
            self._closed = closing
        return found

    def __getstate__(self) -> dict[str, Any]:
        about = {"format_version": _SAVED_VERSION, "settings": self._settings}
        with self._lock:
            return about | {"closed": self._closed, "state": self._kernel.save()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if saved["format_version"] > _SAVED_VERSION:
            raise ValueError("this stream was saved by a later unspike; upgrade")
        type(self).__init__(self, **saved["settings"])
        self._kernel.restore(self._upgraded(saved["state"], saved["format_version"]))
        self._closed = saved["closed"]
