"""Nested lists and objects, as JSON has them, laid out as columns."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from unspike._core.arrays import Indices
from unspike._core.errors import ReadError
from unspike.io._source import check_rows

# The keys that lead to a value, with ITEM for each list on the way, and "" for a cell of a row.
Route: TypeAlias = tuple[str | None, ...]
ITEM = None

_DEEPEST = 32
_MOST_KEYS = 10_000
# Many short lists of one length, such as [[time, interval], ...], are the rows of a table.
_WIDEST_ROW = 16
_FEWEST_ROWS = 4


@dataclass(frozen=True)
class Leaf:
    """All the plain values at one route. `items` tells, for each list on the way, in which of its
    items each value stands."""

    route: Route
    values: list[Any]
    items: dict[Route, Indices]

    @property
    def keys(self) -> list[str]:
        return [key for key in self.route if key]

    def beside(self, other: "Leaf") -> list[Any] | None:
        """Its value for each of the other's: that of the same item, or of a parallel list."""
        if not self.items:
            return None
        innermost = next(reversed(self.items))
        if innermost in other.items:
            by_item = dict(zip(self.items[innermost].tolist(), self.values, strict=True))
            return [*map(by_item.get, other.items[innermost].tolist())]
        surplus = len(self.values) - len(other.values)
        # There is one more beat than there are intervals.
        return self.values[surplus:] if surplus in (0, 1) else None


def leaves(root: Any) -> list[Leaf]:
    return [*itertools.islice(_leaves([root], (), {}), _MOST_KEYS)]


def _leaves(values: list[Any], route: Route, items: dict[Route, Indices]) -> Iterator[Leaf]:
    """Works on all the values at a route at once, so that long lists stay quick."""
    if len(route) > _DEEPEST:
        raise ReadError(
            f"the JSON is nested deeper than the limit of {_DEEPEST} levels; "
            "export the values as CSV"
        )
    check_rows(len(values))
    if not {*map(type, values)} & {list, dict}:
        yield Leaf(route, values, items)
        return

    def within(places: Any) -> dict[Route, Indices]:
        return {outer: numbers[places] for outer, numbers in items.items()}

    if _are_rows(values, route):
        for column in zip(*values, strict=True):
            yield from _leaves([*column], (*route, ""), items)
        return
    if any(isinstance(value, list) or _is_numbered(value) for value in values):
        lists = [_as_list(value) for value in values]
        inner = [*itertools.chain.from_iterable(lists)]
        owners = np.repeat(np.arange(len(values)), [*map(len, lists)])
        route = (*route, ITEM)
        yield from _leaves(inner, route, within(owners) | {route: np.arange(len(inner))})
        return
    members: dict[str, tuple[list[int], list[Any]]] = {}
    for place, value in enumerate(values):
        if not isinstance(value, dict):
            continue
        for key, member in value.items():
            places, found = members.setdefault(key, ([], []))
            places.append(place)
            found.append(member)
    for key, (places, found) in members.items():
        yield from _leaves(found, (*route, key), within(places))


def _are_rows(values: list[Any], route: Route) -> bool:
    if route[-1:] != (ITEM,) or len(values) < _FEWEST_ROWS or {*map(type, values)} != {list}:
        return False
    widths = {*map(len, values)}
    return len(widths) == 1 and 1 < widths.pop() <= _WIDEST_ROW


def _is_numbered(value: Any) -> bool:
    """pandas writes a column as an object with the keys "0", "1" and so on."""
    return isinstance(value, dict) and len(value) > 1 and all(map(str.isdecimal, value))


def _as_list(value: Any) -> list[Any]:
    """A packet of one value may go without its brackets, and one of none may be null."""
    if isinstance(value, list):
        return value
    if _is_numbered(value):
        return [*value.values()]
    return [] if value is None else [value]
