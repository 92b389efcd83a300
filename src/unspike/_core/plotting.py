"""Matplotlib, loaded only when a picture is asked for."""

from typing import Any

from unspike._core.errors import require

WIDE = (9, 3.4)  # inches, for anything that runs against time


def axes_or_new(ax: Any, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def figure(rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> tuple[Any, Any]:
    """A figure that needs no screen, and its axes in one flat array."""
    page = require("matplotlib.figure", "plot").Figure(figsize=size, dpi=110, layout="constrained")
    return page, page.subplots(rows, columns, squeeze=False, **sharing).ravel()


def legend_above(ax: Any, columns: int = 4) -> None:
    """Outside the axes, where it covers no data. A label that repeats is listed once."""
    handles, labels = ax.get_legend_handles_labels()
    if not (entries := dict(zip(labels, handles, strict=True))):
        return
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    style = {"ncols": columns, "frameon": False, "fontsize": "small"}
    for text in ax.legend(entries.values(), entries, **style, **place).get_texts():
        # Users' text stays text, even with dollar signs. Our own formulas end with one.
        text.set_parse_math(text.get_text().endswith("}$"))
