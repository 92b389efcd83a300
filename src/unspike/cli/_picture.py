"""The picture of a series command's results."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.drawing import (
    BLUE,
    GREY,
    Canvas,
    draw_forecast,
    draw_repairs,
    shorten_dates,
)
from unspike._core.plotting import figure, legend_above
from unspike.cli._input import Sheet
from unspike.cli._views import Part, View


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"cannot draw {path}: name it .png, .svg or .pdf")
    return path.suffix.lower()[1:]


def draw(parts: list[Part], title: str) -> Any:
    views = [(part.sheet, name, shown) for part in parts for name, shown in part.views.items()]
    each = 1 if views[0][2].result is None else 2
    height = 6 if len(views) == 1 else 2.5 * each * len(views)
    page, axes = figure(each * len(views), 1, (12, height), sharex=True)
    # A missing glyph in a column's name is no reason to alarm anyone.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    for number, (sheet, name, shown) in enumerate(views):
        own = axes[each * number : each * (number + 1)]
        _draw_one(own, sheet, sheet.series[name], shown)
        for ax in own:
            label = name if sheet.group is None else f"{sheet.group}: {name}"
            ax.set_ylabel(label[:40], parse_math=False)
            legend_above(ax)
    shorten_dates(axes[-1].xaxis)
    page.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    times = [sheet.header[i] for i in sorted(sheet.timeline.layouts)] if sheet.timeline else []
    axes[-1].set_xlabel(" ".join(times)[:40] or "sample", parse_math=False)
    return page


def _draw_one(axes: Any, sheet: Sheet, y: Floats, shown: View) -> None:
    place = sheet.timeline.moments if sheet.timeline else np.asarray
    above, below = (Canvas(ax, place, zoomable=False) for ax in (axes[0], axes[-1]))
    if shown.result is None:
        added = shown.added
        bounds = (added["lower"], added["upper"]) if "lower" in added else None
        draw_forecast(above, y, added["forecast"], bounds, shown.overlay)
    elif shown.marked is not None:
        draw_repairs(above, below, y, shown.result, shown.marked)
    else:
        above.line(y, GREY, 0.7, "input")
        if shown.overlay is not None:
            above.line(shown.overlay, BLUE, 1.2, "trend")
        below.line(shown.result, BLUE, 0.9, "result")
