"""Flags and progress bars that the commands share."""

import argparse
import contextlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

AddCommand: TypeAlias = Callable[[str, str], argparse.ArgumentParser]

FILE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "rate", "part")


def add_file_options(parser: argparse.ArgumentParser, several_columns: bool = False) -> Any:
    group = parser.add_argument_group("reading (detected by default)")
    group.add_argument(
        "--column",
        action="append" if several_columns else "store",
        metavar="NAME",
        help="a column's or channel's name, or its number from 1"
        + ("; give it again for more" if several_columns else ""),
    )
    group.add_argument("--encoding", help="the encoding of a text file, such as cp1251")
    group.add_argument(
        "--delimiter",
        type=lambda d: "\t" if d in ("tab", "\\t") else d,
        help="the character between cells, or tab",
    )
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: a point or a comma"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="the sampling rate of a signal with no timestamps, or of sample numbers of beats",
    )
    group.add_argument(
        "--part",
        metavar="NAME",
        help="the part to read: a zip's file, a variable, a channel or a kind of row",
    )
    return group


def add_follow(parser: argparse.ArgumentParser) -> None:
    """It makes the input's name optional, so the command itself must `refuse` to do without."""
    parser.set_defaults(refuse=parser.error)
    parser.add_argument(
        "--follow",
        action="store_true",
        help="read standard input as it comes, and print each result as CSV once it is final",
    )


def as_input(path: Path) -> os.PathLike[str]:
    from unspike.io._source import StandardInput

    return StandardInput() if str(path) == "-" else path


def flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def method_name(text: str) -> str:
    return text.lower().replace("-", "_")


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


@contextlib.contextmanager
def progress(label: str, delay: float = 1.0) -> Iterator[Callable[..., None]]:
    """A bar on standard error once work lasts `delay` seconds. It never moves back.

    Call it with (done, total=1), and with the `start` and `share` of the bar that this stage takes.
    """
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield lambda *_, **__: None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1, desc=label, delay=delay, leave=False, bar_format=layout) as bar:

        def advance(done: float, total: float = 1, start: float = 0, share: float = 1) -> None:
            bar.update(max(start + share * min(done / total, 1) - bar.n, 0))

        yield advance
