"""Turns whatever another library raises on a damaged file into a ReadError."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unspike._core.errors import ReadError
from unspike.io._source import quote


@contextlib.contextmanager
def as_read_error(what: str, remedy: str = "copy or export the file again") -> Iterator[None]:
    """`what` names the file, as in "the XDF file"."""
    try:
        yield
    except (ImportError, MemoryError, ReadError):
        raise
    except FileNotFoundError as error:
        name = f", {quote(Path(error.filename).name)}," if error.filename else ""
        raise ReadError(
            f"{what}'s signal file{name} is not beside it; put it in the same folder"
        ) from None
    except Exception as error:  # each library and codec has its own, and some raise the base class
        raise ReadError(f"{what} is damaged: {quote(str(error))}; {remedy}") from None


@contextlib.contextmanager
def logged_errors(logger: str) -> Iterator[list[Any]]:
    """Collects this thread's, from a library that logs the damage it skips. None is printed."""
    import logging

    errors = []
    thread = threading.get_ident()

    def is_printed(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record)
        return record.thread != thread

    logging.getLogger(logger).addFilter(is_printed)
    try:
        yield errors
    finally:
        logging.getLogger(logger).removeFilter(is_printed)
