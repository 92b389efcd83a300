"""The settings of the Fourier filters, which `clean` also starts from."""

from dataclasses import dataclass

from unspike._core.checks import choice, integer, number, positive
from unspike._core.spectral_windows import DEFAULT_WINDOW, LAG_WINDOWS


@dataclass(frozen=True)
class FilterSettings:
    """The tuning constants of either filter, checked."""

    biweight: bool
    sweeps: int = 2
    window: str = DEFAULT_WINDOW
    start: str = "repeated_median"
    location_tuning: float = 6.0
    regression_tuning: float = 6.0
    max_iterations: int = 60
    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        integer("sweeps", self.sweeps, 1, 1000)
        choice("window", self.window, LAG_WINDOWS)
        choice("start", self.start, ("repeated_median", "least_squares"))
        number("location_tuning", self.location_tuning, 1, 1e6)
        number("regression_tuning", self.regression_tuning, 1, 1e6)
        integer("max_iterations", self.max_iterations, 1, 1000)
        positive("tolerance", self.tolerance)


# Enough for a start that a model then refines.
START = FilterSettings(biweight=True, sweeps=1, tolerance=1e-3)
