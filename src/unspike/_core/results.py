"""The result types that the whole library shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from unspike._core.arrays import Flags, Floats
from unspike._core.deferred import Deferring, deferrable


class Result(Deferring):
    """To NumPy, and so to the next method, a result is its values."""

    values: Any

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        # NumPy 1 takes no copy=None.
        return (
            np.asarray(self.values, dtype)
            if copy is None
            else np.array(self.values, dtype, copy=copy)
        )


@deferrable
@dataclass(frozen=True, eq=False)
class Cleaned(Result):
    """A series with its outliers repaired. Every array has the input's shape and index.

    Attributes
    ----------
    values
        The repaired series. Samples that were judged good keep their bits.
    changed
        True where `values` differs from the input.
    score
        The studentised residual, ``(input - expected) / sigma``. NaN for a missing sample.
    expected
        What the method expects of each sample.
    sigma
        The standard error of `expected`.
    settings
        The parameters in force, with those that were chosen from the data.
    notes
        Warnings that the method may not suit the series, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    changed: Flags
    score: Floats
    expected: Floats
    sigma: Floats
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@deferrable
@dataclass(frozen=True, eq=False)
class Filled(Result):
    """A series with its gaps filled. Every array has the input's shape and index.

    Attributes
    ----------
    values
        The filled series. Known samples keep their bits.
    changed
        True where a sample was filled.
    sigma
        The standard error of each value, 0 for a known one; None if the method has no model.
    settings
        The parameters in force, with those that were chosen from the data.
    notes
        Warnings that the method may not suit the series, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    changed: Flags
    sigma: Floats | None
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()


@deferrable
@dataclass(frozen=True, eq=False)
class Smoothed(Result):
    """An estimate of the signal in a series. Every array has the input's shape and index.

    Attributes
    ----------
    values, residual
        The estimate, and the input less the estimate.
    sigma
        The standard error of `values`; None if the method gives none.
    settings
        The parameters in force, with those that were chosen from the data.
    notes
        Warnings that the method may not suit the series, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    residual: Floats
    sigma: Floats | None
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()


@deferrable
@dataclass(frozen=True, eq=False)
class Detrended(Result):
    """A series split into ``values + trend``. Every array has the input's shape and index.

    Attributes
    ----------
    values, trend
        What is left, and what was removed.
    season
        The periodic part of `trend`; None if the method has none.
    settings
        The parameters in force, with those that were chosen from the data.
    """

    __module__ = "unspike"

    values: Floats
    trend: Floats
    season: Floats | None
    settings: Mapping[str, Any]


def studentise(y: Floats, expected: Floats, sigma: Floats) -> Floats:
    """Residuals in standard errors. With no spread at all, a sample is exact or infinitely off."""
    with np.errstate(all="ignore"):
        score = y - expected
        is_exact = score == 0
        score /= sigma
    score[is_exact] = 0
    return score
