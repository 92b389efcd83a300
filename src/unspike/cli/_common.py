"""Flags and progress bars that the commands share."""

import argparse
import contextlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

AddCommand: TypeAlias = Callable[[str, str], argparse.ArgumentParser]

FILE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "rate")


def add_file_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("reading (detected by default)")
    group.add_argument("--column", metavar="NAME", help="a column's name, or its number from 1")
    group.add_argument("--encoding", help="such as cp1251")
    group.add_argument(
        "--delimiter", type=lambda d: "\t" if d in ("tab", "\\t") else d, help="a character, or tab"
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument(
        "--rate", type=float, metavar="HZ", help="of a WFDB record that has no header"
    )
    return group


def flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def method_name(text: str) -> str:
    return text.lower().replace("-", "_")


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


@contextlib.contextmanager
def progress(label: str, delay: float = 1.0) -> Iterator[Callable[..., None]]:
    """A bar on standard error once work lasts `delay` seconds. Call it with (done, total=1)."""
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield lambda *_: None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1, desc=label, delay=delay, leave=False, bar_format=layout) as bar:
        yield lambda done, total=1: bar.update(max(min(done / total, 1) - bar.n, 0))
