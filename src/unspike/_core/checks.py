"""Checks of scalar arguments. Each returns the value in the type that the kernels take."""

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeVar

from unspike._core.errors import ArgumentError

Word = TypeVar("Word")


def integer(name: str, value: Any, low: int, high: int = 2**31 - 1) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        bound = f"at least {low}" if int(value) < low else f"at most {high}"
        raise ArgumentError(name, f"must be {bound}, not {value}")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ArgumentError(name, f"must be finite, not {value}")
    if not low <= float(value) <= high:
        bound = f"at least {low:g}" if float(value) < low else f"at most {high:g}"
        raise ArgumentError(name, f"must be {bound}, not {value}")
    return float(value)


def positive(name: str, value: Any, high: float = math.inf) -> float:
    if number(name, value, high=high) <= 0:
        raise ArgumentError(name, f"must be above 0, not {value}")
    return float(value)


def odd(name: str, value: Any, low: int, high: int = 2**31 - 1) -> int:
    if (whole := integer(name, value, low, high)) % 2 == 0:
        raise ArgumentError(name, f"must be odd, so that it has a centre; try {value - 1}")
    return whole


def choice(name: str, value: Word, options: Collection[str]) -> Word:
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(name, f"must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def unused(reason: str, **arguments: Any) -> None:
    """Refuse options that were given but cannot apply."""
    for name, value in arguments.items():
        if value is not None:
            raise ArgumentError(name, f"does not apply {reason}; leave it out")
