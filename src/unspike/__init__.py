"""Remove outliers from time series, and artifacts from heartbeat recordings."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from unspike._compat import moved as _moved
from unspike._public import publish as _publish

if TYPE_CHECKING:
    from unspike import denoise, detrend, fill, fourier, hrv, outliers, predict, smooth, ssa, study
    from unspike import sklearn as sklearn
    from unspike._clean.method import clean
    from unspike._clean.stream import Stream
    from unspike._core.config import show_config
    from unspike._core.errors import ArgumentError, ReadError
    from unspike._core.results import Cleaned, Detrended, Filled, Smoothed
    from unspike._forecast.method import Forecast, forecast
    from unspike.fourier import (
        biweight_cleaner,
        biweight_filter,
        repeated_median_cleaner,
        repeated_median_filter,
    )

__version__ = "0.4.0"

_moved.install()

__all__ = [
    "ArgumentError",
    "Cleaned",
    "Detrended",
    "Filled",
    "Forecast",
    "ReadError",
    "Smoothed",
    "Stream",
    "biweight_cleaner",
    "biweight_filter",
    "clean",
    "denoise",
    "detrend",
    "fill",
    "forecast",
    "fourier",
    "hrv",
    "outliers",
    "predict",
    "repeated_median_cleaner",
    "repeated_median_filter",
    "show_config",
    "smooth",
    "ssa",
    "study",
]

# Where each function or class lives. Every other public name is a submodule.
_HOMES = {
    "ArgumentError": "_core.errors",
    "Cleaned": "_core.results",
    "Detrended": "_core.results",
    "Filled": "_core.results",
    "Forecast": "_forecast.method",
    "ReadError": "_core.errors",
    "Smoothed": "_core.results",
    "Stream": "_clean.stream",
    "biweight_cleaner": "fourier",
    "biweight_filter": "fourier",
    "clean": "_clean.method",
    "forecast": "_forecast.method",
    "repeated_median_cleaner": "fourier",
    "repeated_median_filter": "fourier",
    "show_config": "_core.config",
}


def _load(name: str) -> Any:
    if name not in __all__ and name not in ("reference", "sklearn"):
        raise AttributeError(f"module 'unspike' has no attribute {name!r}")
    module = _import_module(f"unspike.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    _publish(globals())
    return globals()[name]


if not TYPE_CHECKING:  # or a checker would accept any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
