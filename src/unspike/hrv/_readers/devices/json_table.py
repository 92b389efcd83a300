"""Any other JSON, or JSON Lines: the heart's values, and what stands beside them, as a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Columns
from unspike.hrv._readers.devices.markup import json_root
from unspike.hrv._readers.headings import Heading, mentions_beats, stated_rate
from unspike.hrv._readers.request import Request
from unspike.io._cells import Cells
from unspike.io._nested import Leaf, leaves
from unspike.io._open import Source
from unspike.io._source import listing
from unspike.io._table import Table

HAS_PARTS = True
TAKES_A_RATE = True
_SAYS_NOTHING = ("data", "value", "values", "samples")  # so the key above it is the heading
_DURATION = re.compile(r"PT(\d{1,9}(?:\.\d+)?)S", re.A)  # ISO 8601's, as Polar Flow writes
_MOST_COLUMNS = 100


def parse(source: Source, request: Request) -> Columns | None:
    if (root := json_root(source.data)) is None:
        return None
    every = [leaf for leaf in leaves(root) if leaf.values]
    columns = [leaf for leaf in every if leaf.items]
    chosen = _main_column(columns, request)
    aligned = _aligned(columns, chosen)
    settings = (f"{leaf.keys[-1]}: {leaf.values[0]}" for leaf in every if not leaf.items)
    table = Table.of_cells(
        [_heading(leaf) for leaf, _ in aligned],
        [_cells(values) for _, values in aligned],
        next(filter(stated_rate, settings), "") if _names_a_signal(_heading(chosen)) else "",
    )
    if request.column is not None and _is_called(chosen, request.column):
        asked = str(request.column).strip()
        names = [
            asked if leaf is chosen else f"{name} "
            for (leaf, _), name in zip(aligned, table.names, strict=True)
        ]
        table = replace(table, names=names)
    return Columns(table, "json", part=source.part)


def _aligned(columns: list[Leaf], chosen: Leaf) -> list[tuple[Leaf, list[Any]]]:
    """Those that have a value for each of the chosen one's, with those values."""
    found: list[tuple[Leaf, list[Any]]] = []
    for leaf in columns:
        if leaf is chosen:
            found.append((leaf, leaf.values))
        elif len(found) < _MOST_COLUMNS and (values := leaf.beside(chosen)) is not None:
            found.append((leaf, values))
    return found


def _names_a_signal(key: str) -> bool:
    return Heading.of(key).names_waveform and Heading.of(key).sensor in ("ecg", "optical")


def _heading(leaf: Leaf) -> str:
    if leaf.route[-1] == "":
        return ""
    telling = [key for key in leaf.keys if key.lower() not in _SAYS_NOTHING] or leaf.keys
    last = leaf.keys[-1] if leaf.keys else ""
    is_telling = telling and (mentions_beats(telling[-1]) or _names_a_signal(telling[-1]))
    return telling[-1] if is_telling else last


def _is_called(leaf: Leaf, name: str | int) -> bool:
    """By its heading, or by its last keys with points between them."""
    wanted = str(name).casefold()
    dotted = ".".join(["", *leaf.keys]).casefold()
    return wanted == _heading(leaf).casefold() or dotted.endswith(f".{wanted}")


def _main_column(columns: list[Leaf], request: Request) -> Leaf:
    """The one that sets the table's rows: the intervals, or else the longest list of beats."""
    if not columns:
        raise ReadError(
            "the JSON file has no lists of values, and so no RR intervals; export beat-to-beat data"
        )
    asked = request.column if request.column is not None else request.time_column
    named = [leaf for leaf in columns if asked is not None and _is_called(leaf, asked)]
    if request.column is None or not named:
        named = [c for c in columns if Heading.of(_heading(c)).names_intervals] or named
    about_beats = [leaf for leaf in columns if mentions_beats(" ".join(leaf.keys))]
    signals = [leaf for leaf in columns if _names_a_signal(_heading(leaf))]
    # A list under any other name is some other quantity, as in a file of results.
    unnamed = [leaf for leaf in columns if _heading(leaf).lower() in ("", *_SAYS_NOTHING)]
    if not (candidates := named or about_beats or signals or unnamed):
        raise ReadError(
            "the JSON file has no lists that are named as RR intervals; if one holds them, name it "
            f"(column=, --column): {listing(['.'.join(leaf.keys) for leaf in columns])}"
        )
    longest = max(candidates, key=lambda leaf: len(leaf.values))
    # A lap's duration is no rival to thousands of beats.
    rivals = [leaf for leaf in named if 2 * len(leaf.values) > len(longest.values)]
    if len(rivals) > 1:
        raise ReadError(
            f"the JSON file has {len(rivals)} lists that are named as RR intervals; name one "
            f"(column=, --column): {listing(['.'.join(leaf.keys) for leaf in rivals])}"
        )
    return longest


def _cells(values: list[Any]) -> Cells:
    if {*map(type, values)} <= {float, type(None)}:
        return Cells.of_numbers(np.array(values, float), whole=True)
    return Cells.of_texts([*map(_text, values)])


def _text(value: Any) -> str:
    if isinstance(value, str) and (duration := _DURATION.fullmatch(value)):
        return duration[1]
    return "" if value is None else " ".join(str(value).split())
