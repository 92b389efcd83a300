"""Chooses among the things that one file holds: an archive's files, or a workspace's variables."""

import re

from unspike._core.errors import ReadError
from unspike.io._source import listing, quote

_OF_BEATS = re.compile(
    r"(?<![a-z])(rri?|ibis?|nni|ppi|intervals?|r?_?peaks|qrs)(?![a-z])[^/.]*(\.\w+)?$"
    r"|\.(fit|hrm|sml|sdf|atr)$",
    re.I,
)
_OF_THE_HEART = re.compile(r"(e[ck]g|ppg|bvp|pleth)[^/.]*(\.\w+)?$", re.I)


def is_part(name: str, part: str | None) -> bool:
    """By its whole name, or its end after a slash or a dot, with or without a file's ending."""
    pattern = rf"(^|[/.]){re.escape(part or '')}(\.\w+)?$"
    return bool(part and re.search(pattern, name, re.I))


def choose_part(names: list[str], part: str | None, what: str, notes: list[str]) -> str:
    """The one that is named, the only one, or the only one whose name speaks of beats, or else of
    a heart signal."""
    if not names:
        raise ReadError(f"the file holds no {what} with data; check that this is the right file")
    if part is not None:
        chosen = [part] if part in names else [name for name in names if is_part(name, part)]
    else:
        chosen = names if len(names) == 1 else [name for name in names if _OF_BEATS.search(name)]
        chosen = chosen or [name for name in names if _OF_THE_HEART.search(name)]
    if len(chosen) != 1:
        raise ReadError(f"name one of its {what} (part=, --part): {listing(chosen or names)}")
    if part is None and len(names) > 1:
        notes.append(f"Of its {len(names)} {what}, {quote(chosen[0])} was read.")
    return chosen[0]
