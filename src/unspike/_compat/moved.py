"""Finds functions and classes under the private module names that releases wrote into pickles.

Everything public now pickles under its public module, so only names that a release used belong
here. tests/released has a pickle of every function and class of each release.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each module that is gone or has lost members, and the module that has them now.
_MOVED = {
    "unspike._clean": "unspike",
    "unspike._config": "unspike",
    "unspike._core.positional": "unspike._compat.positional",
    "unspike._errors": "unspike",
    "unspike._results": "unspike",
    "unspike._series": "unspike._core.arrays",
    "unspike.denoise._filters": "unspike.denoise",
    "unspike.denoise._sparse": "unspike.denoise",
    "unspike.hrv._cohort": "unspike.hrv",
    "unspike.hrv._correct": "unspike.hrv",
    "unspike.hrv._figures": "unspike.hrv",
    "unspike.hrv._figures.metrics": "unspike.hrv",
    "unspike.hrv._formats": "unspike.hrv",
    "unspike.hrv._formats.read": "unspike.hrv",
    "unspike.hrv._formats.recording": "unspike.hrv",
    "unspike.hrv._metrics": "unspike.hrv",
    "unspike.hrv._read": "unspike.hrv",
    "unspike.hrv._signals": "unspike.hrv",
    "unspike.hrv._signals.detect": "unspike.hrv",
    "unspike.predict._predictor": "unspike.predict",
}


class _Finder:
    """Imports each of those modules as usual, or as an empty package if it is gone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        found = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, found), None) or ModuleSpec(name, None, is_package=True)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Wraps a module's own loader, if it has one, to forward the names that the module lacks."""

    def __init__(self, own: Any) -> None:
        self._own = own

    def create_module(self, spec: ModuleSpec) -> None:
        return None  # the default module will do

    def exec_module(self, module: ModuleType) -> None:
        if self._own is not None:
            module.__loader__ = module.__spec__.loader = self._own  # type: ignore[union-attr]
            self._own.exec_module(module)
        vars(module)["__getattr__"] = _forwarder(module.__name__)


def _forwarder(module: str) -> Callable[[str], Any]:
    def member(name: str) -> Any:
        found = None if name[0] == "_" else getattr(import_module(_MOVED[module]), name, None)
        if not callable(found):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return found

    return member


def install() -> None:
    sys.meta_path.insert(0, _Finder())
