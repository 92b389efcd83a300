"""Finds classes under the private module names that releases wrote into their pickles.

Public classes now name their public module, so moving one needs no entry here.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module that is gone, and the one that has its classes now.
_MOVED = {
    "unspike._errors": "unspike._core.errors",
    "unspike._results": "unspike._core.results",
    "unspike._series": "unspike._core.arrays",
    "unspike.hrv._correct": "unspike.hrv",
    "unspike.hrv._metrics": "unspike.hrv",
    "unspike.hrv._recording": "unspike.hrv",
}


class _Importer:
    """Python asks it only for modules that it did not find on disk."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None  # an empty module will do

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_MOVED[module.__name__])
        vars(module)["__getattr__"] = lambda name: getattr(home, name)


def install() -> None:
    sys.meta_path.append(_Importer())
