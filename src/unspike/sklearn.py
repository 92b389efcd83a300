"""`clean` as a step in a scikit-learn pipeline. Needs scikit-learn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.method import clean
from unspike._clean.model import USUAL_BURST
from unspike._core.arrays import Floats, batch
from unspike._core.choices import Dead, Replacement, Side
from unspike._core.errors import require

if not TYPE_CHECKING:
    require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import validation

__all__ = ["Cleaner"]


class Cleaner(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer that cleans each column as a series. Rows are time, so keep them in order.

    Parameters
    ----------
    lower, upper : float, optional
        As for `unspike.clean`, in every column.
    missing : array_like, default ()
        As for `unspike.clean`, in every column.
    replace : {"estimate", "nan"}, default "estimate"
        As for `unspike.clean`, in every column.
    side : {"both", "high", "low"}, default "both"
        As for `unspike.clean`, in every column.
    period : "auto", float, sequence of float or None, default "auto"
        As for `unspike.clean`, in every column.
    max_burst : int, default 12
        As for `unspike.clean`, in every column.
    threshold : float, optional
        As for `unspike.clean`, in every column.
    max_gap : int or None, default 10
        As for `unspike.clean`. Long gaps and stuck values become NaN; if the next step cannot take
        NaN, pass None.
    resolution : float, optional
        As for `unspike.clean`, in every column.
    dead : {"missing", "keep"}, default "missing"
        As for `unspike.clean`, in every column.
    circular : float, optional
        As for `unspike.clean`, in every column.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Notes
    -----
    It learns nothing in `fit`: each table is cleaned by its own samples, later ones included. A
    DataFrame's index of dates gives the gaps in time.

    Examples
    --------
    >>> table = np.c_[[3, 4, 3, 5, 4, 90, 4, 3, 5, 4]]
    >>> unspike.sklearn.Cleaner().fit_transform(table).round().ravel()
    array([3., 4., 3., 5., 4., 4., 4., 3., 5., 4.])
    """

    def __init__(
        self,
        *,
        lower: float | None = None,
        upper: float | None = None,
        missing: ArrayLike = (),
        replace: Replacement = "estimate",
        side: Side = "both",
        period: Literal["auto"] | float | Sequence[float] | None = "auto",
        max_burst: int = USUAL_BURST,
        threshold: float | None = None,
        max_gap: int | None = 10,
        resolution: float | None = None,
        dead: Dead = "missing",
        circular: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.lower = lower
        self.upper = upper
        self.missing = missing
        self.replace = replace
        self.side = side
        self.period = period
        self.max_burst = max_burst
        self.threshold = threshold
        self.max_gap = max_gap
        self.resolution = resolution
        self.dead = dead
        self.circular = circular
        self.threads = threads

    def fit(self, X: ArrayLike, y: Any = None) -> "Cleaner":
        """Check the options, and record the columns.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_series)
            The table, with a column for each series and its rows in order of time.
        y : None, optional
            Ignored.
        """
        self._table(X, reset=True)
        clean([np.nan], **self.get_params() | {"period": None, "max_gap": 0})
        clean([0.0], max_gap=self.max_gap)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier release had fewer parameters.
        super().__setstate__(Cleaner().get_params() | state)

    def transform(self, X: ArrayLike) -> Floats:
        """The table, with each column cleaned.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_series)
            The table, with a column for each series and its rows in order of time.
        """
        table = self._table(X, reset=False)
        times = batch(X, 0, shortest=1, allow="any").dates if hasattr(X, "iloc") else None
        return clean(table, axis=0, times=times, **self.get_params()).values

    def _table(self, X: ArrayLike, reset: bool) -> Floats:
        return validation.validate_data(
            self, X, reset=reset, dtype=np.float64, ensure_all_finite=False
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.requires_fit = False
        return tags
