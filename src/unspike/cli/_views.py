"""What a one-column command shows of its result: a summary, a table and a picture."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.arrays import Flags, Floats, representable
from unspike._core.plotting import figure
from unspike._core.results import Cleaned, Detrended, Filled, Smoothed
from unspike._core.rowwise import unit_of
from unspike.cli._input import Column

_SUFFIXES = {
    "clean": "clean",
    "fill": "filled",
    "denoise": "denoised",
    "detrend": "detrended",
    "smooth": "smoothed",
}


@dataclass(frozen=True)
class View:
    """The picture has the input with `overlay` and `marked` on top, and `result` below."""

    summary: str
    settings: Mapping[str, Any]
    header: list[str]
    rows: Callable[[], Iterable[list[Any]]]
    result: Floats | None
    overlay: Floats | None = None
    marked: Flags | None = None


def view(command: str, column: Column, result: Any) -> View:
    y = column.values
    if command == "forecast":
        ahead = result.values
        listed = ", ".join(f"{value:.6g}" for value in ahead[:10]) + ", ..." * (len(ahead) > 10)
        header = ["step", f"{column.name}_forecast"]
        whole = np.r_[result.fitted, ahead]
        return View(
            listed,
            result.settings,
            header,
            lambda: ([i, v] for i, v in enumerate(ahead.tolist(), 1)),
            None,
            whole,
        )
    if isinstance(result, np.ndarray):
        with np.errstate(over="ignore"):
            result = Smoothed(result, representable(y - result), None, {})
    added = {_SUFFIXES[command]: result.values}
    overlay = marked = None
    if isinstance(result, Cleaned | Filled):
        marked, left = result.changed, int(np.isnan(result.values).sum())
        filled = int((marked & np.isnan(y)).sum())
        summary = f"filled {filled:,} missing"
        if isinstance(result, Cleaned):
            replaced = marked.sum() - filled
            summary = f"replaced {replaced:,} outliers ({replaced / len(y):.2%}), {summary}"
        summary += f"; {left:,} in longer gaps stay missing" * (left > 0)
        added |= {"changed": marked.astype(int)} | (
            {"score": result.score} if isinstance(result, Cleaned) else {}
        )
    else:
        removed = result.trend if isinstance(result, Detrended) else result.residual
        unit = unit_of(removed)
        summary = f"removed a part with standard deviation {unit * np.nanstd(removed / unit):.4g}"
        if isinstance(result, Detrended):
            overlay = added["trend"] = result.trend
        if command == "clean":
            added["changed"] = (result.values != y).astype(int)
    for name in ("season", "sigma") if command != "clean" else ():
        if (extra := getattr(result, name, None)) is not None:
            added[name] = extra
    header = list(column.header)
    for suffix in added:
        name = f"{column.name}_{suffix}"
        while name in header:
            name += "_"
        header.append(name)
    return View(
        summary,
        result.settings,
        header,
        lambda: _rows(column, added),
        result.values,
        overlay,
        marked,
    )


def _rows(column: Column, added: dict[str, Floats]) -> Iterator[list[Any]]:
    for cells, *values in zip(column.rows(), *added.values(), strict=True):
        yield cells + [value.item() if value == value else "" for value in values]


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"cannot draw {path}: name it .png, .svg or .pdf")
    return path.suffix.lower()[1:]


def draw(shown: View, column: Column, title: str) -> Any:
    page, axes = figure(1 if shown.result is None else 2, 1, (12, 6), sharex=True)
    y = column.values
    axes[0].plot(*_thinned(y), color="#8d97a6", linewidth=0.7, label="input")
    if shown.overlay is not None:
        axes[0].plot(*_thinned(shown.overlay), color="#1f4e8c", linewidth=1.2, label="fit")
    if shown.result is None:
        axes[0].axvline(len(y) - 0.5, color="#d55e00", linestyle=":", label="forecast begins")
    else:
        axes[1].plot(*_thinned(shown.result), color="#1f4e8c", linewidth=0.7, label="result")
    if shown.marked is not None and shown.result is not None:
        for ax, values, where, label in (
            (axes[0], y, shown.marked & np.isfinite(y), "replaced"),
            (axes[1], shown.result, shown.marked & ~np.isfinite(y), "filled"),
        ):
            if where.any():
                ax.plot(
                    np.flatnonzero(where),
                    values[where].clip(-1e300, 1e300),
                    ".",
                    color="#d55e00",
                    markersize=4,
                    label=label,
                )
    # A missing glyph in a column's name is no reason to alarm anyone.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    for ax in axes:
        ax.set_ylabel(column.name[:40], parse_math=False)
        ax.legend(loc="upper right", ncols=3)
    axes[0].set_title(title.encode(errors="replace").decode(), parse_math=False)
    axes[-1].set_xlabel("sample")
    return page


def _thinned(y: Floats) -> tuple[Floats, Floats]:
    """A long series as the extremes of 4,000 bins, which looks the same and draws at once."""
    y = np.where(np.isfinite(y), y.clip(-1e300, 1e300), np.nan)
    if len(y) < 20_000:
        return np.arange(len(y), dtype=float), y
    starts = np.linspace(0, len(y), 4000, endpoint=False).astype(int)
    return np.repeat(starts, 2) * 1.0, np.c_[
        np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    ].ravel()
