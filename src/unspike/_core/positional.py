"""A Series for the forecasts that release 0.1 gave as arrays. Imported only for pandas input."""

from typing import Any

import numpy as np
import pandas as pd


class PositionalSeries(pd.Series):
    """Whole numbers in brackets are positions, and an array's methods work, as callers rely on."""

    @property
    def _constructor(self) -> type:
        return PositionalSeries

    def _is_position(self, key: Any) -> bool:
        if key is None or isinstance(key, tuple):
            return True
        at = np.asarray(key)
        return at.dtype.kind in "iu" and bool(((at >= -len(self)) & (at < len(self))).all())

    def __getitem__(self, key: Any) -> Any:
        return self.to_numpy()[key] if self._is_position(key) else super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_position(key):
            self.iloc[key] = value
        else:
            super().__setitem__(key, value)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.ndarray, name) and not hasattr(pd.Series, name):
            return getattr(self.to_numpy(), name)
        return super().__getattr__(name)
