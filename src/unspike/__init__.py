"""Fast, high-breakdown outlier removal for time series and heartbeat recordings."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from unspike import fourier, hrv
    from unspike._clean import clean
    from unspike._config import show_config
    from unspike._results import Cleaned
    from unspike.fourier import (
        biweight_cleaner,
        biweight_filter,
        repeated_median_cleaner,
        repeated_median_filter,
    )

__version__ = "0.1.0"

__all__ = [
    "Cleaned",
    "biweight_cleaner",
    "biweight_filter",
    "clean",
    "fourier",
    "hrv",
    "repeated_median_cleaner",
    "repeated_median_filter",
    "show_config",
]

# Where each function or class lives. Every other public name is a submodule.
_HOMES = {
    "Cleaned": "_results",
    "biweight_cleaner": "fourier",
    "biweight_filter": "fourier",
    "clean": "_clean",
    "repeated_median_cleaner": "fourier",
    "repeated_median_filter": "fourier",
    "show_config": "_config",
}


def __getattr__(name: str) -> Any:
    if name not in __all__ and name != "reference":
        raise AttributeError(f"module 'unspike' has no attribute {name!r}")
    module = _import_module(f"unspike.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
