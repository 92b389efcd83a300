"""Tells the files that unspike wrote for an input from those that it must not replace.

Each set of result files has one JSON file, its receipt. That names the input by a digest, and
lists a checksum for each of the others, so a file that someone has edited counts as theirs.
"""

import hashlib
import itertools
import json
import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

Receipt: TypeAlias = Mapping[str, Any]

_LARGEST_RECEIPT = 2**29  # the metrics of 100,000 windows
_PIECE = 2**22


def path_digest(*paths: str | os.PathLike[str]) -> str:
    """Stands for where the inputs are, without giving away folders' names."""
    joined = b"\0".join(sorted(os.fsencode(os.path.realpath(path)) for path in paths))
    return hashlib.sha256(joined).hexdigest()[:16]


def checksum(pieces: Iterable[bytes]) -> str:
    size = crc = 0
    for piece in pieces:
        size = size + len(piece)
        crc = zlib.crc32(piece, crc)
    return f"{size}-{crc:08x}"


def file_checksum(path: Path) -> str | None:
    """None for what is not a readable file of its own."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return checksum(iter(lambda: file.read(_PIECE), b""))
    except OSError:
        return None


def read_receipt(path: Path) -> Receipt | None:
    """None if there is no such file, or unspike did not write it."""
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > _LARGEST_RECEIPT:
            return None
        found = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(found, dict) and "format_version" in found
    lists = ("outputs", "earlier_outputs")
    return found if ours and all(isinstance(found.get(key, {}), dict) for key in lists) else None


def in_the_way(
    receipt: Path, others: Iterable[Path], is_same_input: Callable[[Receipt], bool]
) -> Path | None:
    """A file of these names that must not be replaced, if there is one."""
    earlier = read_receipt(receipt)
    if earlier is None or not is_same_input(earlier):
        return next(filter(os.path.lexists, (receipt, *others)), None)
    # Version 0.1 kept no checksums.
    return edited(earlier, others) if "outputs" in earlier else None


def edited(receipt: Receipt, paths: Iterable[Path]) -> Path | None:
    """The first of these that exists, and is not as the receipt lists it."""
    listed = _all_outputs(receipt)
    present = filter(os.path.lexists, paths)
    return next((p for p in present if file_checksum(p) != listed.get(p.name, "")), None)


def listed_outputs(receipt: Path, checksums: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """What a new receipt lists: these files; and apart, those that earlier runs left."""
    left = {
        name: mark
        for name, mark in _all_outputs(read_receipt(receipt) or {}).items()
        if name not in checksums and os.path.lexists(receipt.parent / name)
    }
    return {"outputs": dict(checksums)} | ({"earlier_outputs": left} if left else {})


def stale_notes(listed: Mapping[str, Mapping[str, str]]) -> list[str]:
    return [
        f"{name} is from an earlier run, perhaps with other settings, and was left as it is."
        for name in listed.get("earlier_outputs", ())
    ]


def _all_outputs(receipt: Receipt) -> dict[str, str]:
    return receipt.get("earlier_outputs", {}) | receipt.get("outputs", {})


def stems(first: str) -> Iterator[str]:
    """The names to try in turn."""
    return itertools.chain([first], (f"{first}-{number}" for number in itertools.count(2)))
