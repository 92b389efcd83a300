"""The forecasting methods behind one signature, for `unspike forecast`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import unspike
from unspike import predict, ssa
from unspike._core.arrays import Floats
from unspike._core.choices import Recurrence
from unspike._forecast.method import MOST_STEPS

_FEWEST_TESTED = 10  # samples, below which a back-test says next to nothing
_STEPS = 10


@dataclass(frozen=True)
class Forecast:
    values: Floats
    fitted: Floats | None
    settings: dict[str, Any]
    bounds: tuple[Floats, Floats] | None = None
    notes: tuple[str, ...] = ()


def _combined(
    y: Floats, steps: int = _STEPS, period: Literal["auto"] | list[float] | None = "auto"
) -> Forecast:
    if period == "auto" and (len(y) < _FEWEST_TESTED or steps > MOST_STEPS):
        note = "The series is too short, or the steps too many, for a back-test. This is SSA alone."
        return replace(_ssa("recurrent", y, steps), notes=(note,))
    found = unspike.forecast(y, steps, period)
    return Forecast(
        found.values, None, dict(found.settings), (found.lower, found.upper), found.notes
    )


def _ssa(
    method: Recurrence,
    y: Floats,
    steps: int = _STEPS,
    window: int | None = None,
    components: list[int] | None = None,
    robust: bool = False,
) -> Forecast:
    rank = max(max(components) + 1, 1) if components else None
    model = ssa.SSA(y, window, rank=rank, robust=robust)
    chosen = components or list(range(model.signal_rank))
    settings = {"window": model.window, "components": chosen}
    ahead = model.forecast(steps, chosen, method)
    return Forecast(ahead, model.reconstruct(chosen), settings, notes=model.notes)


def _exponential(
    y: Floats, steps: int = _STEPS, window: int | None = None, robust: bool = False
) -> Forecast:
    fit = ssa.exponential(y, window, steps=steps, robust=robust)
    return Forecast(fit.forecast, fit.values, {**fit.settings, "ratio": fit.ratio}, notes=fit.notes)


def _minimax(
    y: Floats,
    steps: int = _STEPS,
    order: int | None = None,
    block: int = 1,
    contamination: float | None = None,
    threshold: float | None = None,
) -> Forecast:
    model = predict.fit(
        y, order=order, block=block, contamination=contamination, threshold=threshold
    )
    settings = {"order": len(model.coefficients), "block": block, "threshold": model.threshold}
    return Forecast(model.forecast(y, steps), model.predict(y), settings)


def _kalman(
    y: Floats, steps: int = _STEPS, order: int | None = None, threshold: float | None = None
) -> Forecast:
    model = predict.fit(y, method="kalman", order=order, threshold=threshold)
    settings = {"order": len(model.coefficients), "threshold": model.threshold}
    return Forecast(model.forecast(y, steps), model.predict(y), settings)


FORECASTS: dict[str, Callable[..., Forecast]] = {
    "auto": _combined,
    "recurrent": partial(_ssa, "recurrent"),
    "vector": partial(_ssa, "vector"),
    "exponential": _exponential,
    "minimax": _minimax,
    "kalman": _kalman,
}
