"""The results of the spectral estimators."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.drawing import BLUE, GREY, Canvas
from unspike._core.plotting import axes_or_new, legend_above
from unspike._core.summary import Summarised, Summary
from unspike._core.tables import long_frame


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Summarised):
    """A one-sided spectral density, whose integral over frequency is the variance.

    Attributes
    ----------
    frequencies : ndarray
        The positive Fourier frequencies, in the unit of the sampling rate.
    power, raw : ndarray
        The smoothed density, and the periodogram that it smooths.
    window : str
        The lag window.
    width : float
        Its truncation point, in lags. A larger width smooths less.
    """

    __module__ = "unspike.fourier"

    frequencies: Floats
    power: Floats
    raw: Floats
    window: str
    width: float

    def _summary(self) -> Summary:
        step = self.frequencies[0]
        peak = self.power.argmax()
        facts = {
            "frequencies": f"{step:.4g} to {self.frequencies[-1]:.4g} cycles per unit of time",
            "highest power": f"{self.power[peak]:.4g} at {self.frequencies[peak]:.4g}, "
            f"a period of {1 / self.frequencies[peak]:.4g}",
            "variance": f"{np.sum(self.power * step):.4g}",
            "smoothing": f"{self.window} window of {self.width:.4g} lags",
        }
        return Summary(f"Spectrum at {len(self.frequencies):,} frequencies", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the density over the periodogram on `ax`, or on new axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        canvas = Canvas(axes_or_new(ax), self.frequencies.__getitem__)
        canvas.line(self.raw, GREY, 0.5, "periodogram")
        canvas.line(self.power, BLUE, 1.5, "smoothed")
        scale = "log" if self.power.any() else "linear"
        canvas.ax.set(xlabel="frequency", ylabel="power spectral density", yscale=scale)
        legend_above(canvas.ax)
        return canvas.ax

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with the columns `frequency`, `power` and `raw`."""
        return long_frame({"frequency": self.frequencies, "power": self.power, "raw": self.raw})


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(Summarised):
    """The fit ``level + sum(cosine * cos(2 pi f t) + sine * sin(2 pi f t))`` for t below `length`.

    Attributes
    ----------
    frequencies : ndarray
        f, in cycles a sample.
    length : int
        How many leading samples were fitted: the largest prime that the series holds.
    """

    __module__ = "unspike.fourier"

    frequencies: Floats
    level: float
    cosine: Floats
    sine: Floats
    length: int

    def _summary(self) -> Summary:
        amplitudes = np.hypot(self.cosine, self.sine)
        largest = amplitudes.argmax()
        facts = {
            "level": f"{self.level:.5g}",
            "largest amplitude": f"{amplitudes[largest]:.4g} at "
            f"{self.frequencies[largest]:.4g} cycles per sample",
        }
        title = f"Fourier Coefficients of {self.length:,} samples"
        return Summary(f"{title}, at {len(self.frequencies):,} frequencies", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw each frequency's amplitude on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        ax = axes_or_new(ax)
        ax.vlines(self.frequencies, 0, np.hypot(self.cosine, self.sine), color=BLUE)
        ax.set(xlabel="frequency (cycles per sample)", ylabel="amplitude")
        return ax

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with the columns `frequency`, `cosine` and `sine`."""
        return long_frame({"frequency": self.frequencies, "cosine": self.cosine, "sine": self.sine})
