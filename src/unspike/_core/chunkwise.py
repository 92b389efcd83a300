"""Runs a method chunk by chunk on an xarray DataArray that Dask backs, and only when asked."""

import dataclasses
import functools
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from unspike._core.arrays import axis_of
from unspike._core.deferred import deferred


def by_each_chunk(
    method: Callable[..., Any], y: Any, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    import dask
    import dask.array

    axis = axis_of(y, y.ndim, options.get("axis"), "y")
    along = y.dims[axis]
    data = y.chunk({along: -1}).data
    clock = {along: y[along].variable} if along in y.coords else {}
    run = functools.partial(_on_chunk, method, y.dims, clock, arguments, options)
    # One made-up series checks the arguments now, and shows which arrays the result has.
    shape = [size if at == axis else 1 for at, size in enumerate(y.shape)]
    sample = run(_made_up(shape, options))
    tasks = [dask.delayed(run)(chunk) for chunk in data.to_delayed().ravel()]

    def gathered(name: str | None, example: Any) -> Any:
        blocks = np.empty(data.numblocks, object)
        for at, task in zip(np.ndindex(*data.numblocks), tasks, strict=True):
            sizes = [sizes[i] for sizes, i in zip(data.chunks, at, strict=True)]
            part = dask.delayed(_plain)(task, name)
            blocks[at] = dask.array.from_delayed(part, sizes, example.dtype)
        return y.copy(deep=False, data=dask.array.block(blocks.tolist())).drop_encoding()

    def of_each(name: str) -> tuple[Any, ...]:
        return dask.compute(*(dask.delayed(getattr)(task, name) for task in tasks))

    def settings() -> dict[str, Any]:
        each = of_each("settings")
        values = {name: tuple(used[name] for used in each) for name in each[0]}
        return {name: v[0] if v.count(v[0]) == len(v) else v for name, v in values.items()}

    def notes() -> tuple[str, ...]:
        return tuple(f"Chunk {i}: {note}" for i, own in enumerate(of_each("notes")) for note in own)

    if not dataclasses.is_dataclass(sample):
        return gathered(None, sample)
    fields = vars(sample)
    pending = {f.__name__: f for f in (settings, notes) if f.__name__ in fields}
    arrays = {
        name: None if example is None else gathered(name, example)
        for name, example in fields.items()
        if name not in pending
    }
    return deferred(type(sample), arrays, **pending)


def _made_up(shape: list[int], options: dict[str, Any]) -> Any:
    """Noise that keeps within the caller's limits, or the method would refuse it."""
    limits: list[Any] = [
        limit if isinstance(limit := options.get(name), Real) else default
        for name, default in (("lower", -np.inf), ("upper", np.inf))
    ]
    return np.random.default_rng(0).normal(size=shape).clip(*limits)


def _on_chunk(
    method: Callable[..., Any],
    dimensions: tuple[Any, ...],
    clock: dict[Any, Any],
    arguments: tuple[Any, ...],
    options: dict[str, Any],
    chunk: Any,
) -> Any:
    import xarray

    return method(xarray.DataArray(chunk, clock, dimensions), *arguments, **options)


def _plain(result: Any, name: str | None) -> Any:
    return np.asarray(getattr(result, name) if name else result)
