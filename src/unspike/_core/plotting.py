"""Matplotlib, loaded only when a picture is asked for."""

from typing import Any

from unspike._core.errors import require


def axes_or_new(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def figure(rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> tuple[Any, Any]:
    """A figure that needs no screen, and its axes in one flat array."""
    page = require("matplotlib.figure", "plot").Figure(figsize=size, dpi=110, layout="constrained")
    return page, page.subplots(rows, columns, squeeze=False, **sharing).ravel()


def legend_above(ax: Any, columns: int = 4) -> None:
    """Outside the axes, where it covers no data."""
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(ncols=columns, frameon=False, fontsize="small", **place)
