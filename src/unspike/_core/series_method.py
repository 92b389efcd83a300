"""The decorator on every method for series. It handles Dask and tables, and titles the result."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from numpy import ndarray
from numpy.typing import ArrayLike

from unspike._core.arrays import is_instance
from unspike._core.deferred import redefine
from unspike._core.results import Result
from unspike._core.tables import numeric_columns, time_column, with_other_columns

Options = ParamSpec("Options")
Found = TypeVar("Found", covariant=True)


class Labelled(Protocol):
    """A pandas or xarray object."""

    @property
    def loc(self) -> Any: ...


class SeriesMethod(Protocol[Options, Found]):
    """A result is typed as holding NumPy arrays, so that of labelled input is left untyped."""

    __name__: str

    @overload
    def __call__(self, y: Labelled, *args: Options.args, **kwargs: Options.kwargs) -> Any: ...
    @overload
    def __call__(self, y: ArrayLike, *args: Options.args, **kwargs: Options.kwargs) -> Found: ...


def series_method(
    method: Callable[Concatenate[Any, Options], Found],
) -> SeriesMethod[Options, Found]:
    """For a method that takes `y` and `axis=`, and treats each series apart."""
    return _wrapped(method, by_chunks=True)


def whole_array_method(
    method: Callable[Concatenate[Any, Options], Found],
) -> SeriesMethod[Options, Found]:
    """For a method that needs all of `y` at once, even if Dask backs it."""
    return _wrapped(method, by_chunks=False)


def _wrapped(method: Callable[..., Any], by_chunks: bool) -> Any:
    package = method.__module__.split(".")[1]
    is_top_level = package.startswith("_") or package == "fourier"
    title = method.__name__ if is_top_level else f"{package}.{method.__name__}"

    @functools.wraps(method)
    def dispatch(*arguments: Any, **options: Any) -> Any:
        if not arguments and "y" in options:
            arguments = (options.pop("y"),)
        y: Any = arguments[0] if arguments else None
        if isinstance(y, Result) and "columns" in y._about:  # a table that is no array of numbers
            y = y.values
            arguments = (y, *arguments[1:])
        if type(y) is ndarray:
            result = method(*arguments, **options)
        elif by_chunks and is_instance(y, "xarray", "DataArray") and y.chunks and y.size:
            from unspike._core.chunkwise import by_each_chunk

            result = by_each_chunk(dispatch, y, arguments[1:], options)
        elif is_instance(y, "pandas", "DataFrame") and _takes(method, "axis"):
            result = on_table(method, y, arguments[1:], options)
        else:
            result = method(*arguments, **options)
        if isinstance(result, Result):
            about = result._about
            about["method"], about["axis"] = title, options.get("axis")
        return result

    return cast(Any, dispatch)


def _takes(method: Callable[..., Any], argument: str) -> bool:
    return argument in inspect.signature(method).parameters


def on_table(
    method: Callable[..., Any], frame: Any, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Processes a DataFrame's numeric columns, by default down the rows, and keeps the others."""
    positions = numeric_columns(frame, options.get("axis"))
    if options.get("axis") is None:
        options["axis"] = 0
    if positions is None:
        return method(frame, *arguments, **options)
    is_down = options["axis"] in (0, -2)
    times = time_column(frame) if is_down else None
    if _takes(method, "times") and options.get("times") is None:
        options["times"] = times
    result = method(frame.iloc[:, positions], *arguments, **options)
    if not isinstance(result, Result):
        return with_other_columns(result, frame, positions)
    result._about.update(columns=positions, times=None if times is None else times.copy())
    redefine(result, values=with_other_columns(result.values, frame, positions))
    return result
