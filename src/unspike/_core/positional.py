"""A Series for the forecasts that release 0.1 gave as arrays. Imported only for pandas input."""

from typing import Any

import numpy as np
import pandas as pd


class PositionalSeries(pd.Series):
    """Whole numbers in brackets are positions, and an array's methods work, as callers rely on."""

    @property
    def _constructor(self) -> type:
        return PositionalSeries

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer) and -len(self) <= int(key) < len(self):
            return self.to_numpy()[key]
        if key is None or isinstance(key, tuple):
            return self.to_numpy()[key]
        return super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.ndarray, name) and not hasattr(pd.Series, name):
            return getattr(self.to_numpy(), name)
        return super().__getattr__(name)
