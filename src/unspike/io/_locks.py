"""Keeps two runs from writing into one folder at the same time."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

WRITING_PATIENCE = 600.0  # seconds; a run holds its folder only while it writes its files there
_PAUSE = 0.05  # seconds between tries


@contextlib.contextmanager
def locked(folder: Path, patience: float) -> Iterator[None]:
    """Waits up to `patience` seconds for another holder, and then raises BlockingIOError.

    The lock is the system's own, on the folder itself, so it ends with a process that is killed,
    and leaves no file. Windows and some network drives have none, and are left unlocked.
    """
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    deadline = time.monotonic() + patience
    try:
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() < deadline:
                    time.sleep(_PAUSE)
                    continue
                raise BlockingIOError(
                    f"another run is writing to {folder}; let it finish, or choose another folder"
                ) from None
            except OSError:
                pass
            break
        yield
    finally:
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # a forked worker may still have it open
        os.close(descriptor)
