"""Every family of figures. A new one is a module, a line here, and its names in `names`."""

from collections.abc import Callable
from typing import NamedTuple

from unspike.hrv._figures import (
    autoregressive,
    bands,
    breathing,
    direction,
    entropy,
    fractal,
    histogram,
    time_domain,
    turbulence,
)
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions


class Family(NamedTuple):
    """A family is estimated from the `normal` intervals alone, or else from the mean of the
    versions: order matters to it, and holes would distort it."""

    figures: Callable[[Versions, Settings], Figures]
    normal: bool
    extended: bool = False


FAMILIES = (
    Family(time_domain.levels, normal=True),
    Family(time_domain.differences, normal=True),
    Family(time_domain.segments, normal=True),
    Family(histogram.triangular_index, normal=True),
    Family(fractal.exponents, normal=False),
    Family(bands.powers, normal=False),
    Family(time_domain.extremes, normal=True, extended=True),
    Family(histogram.tinn, normal=True, extended=True),
    Family(histogram.stress_index, normal=True, extended=True),
    Family(direction.capacities, normal=True, extended=True),
    Family(direction.asymmetry, normal=True, extended=True),
    Family(direction.fragmentation, normal=True, extended=True),
    Family(turbulence.figures, normal=False, extended=True),
    Family(entropy.figures, normal=False, extended=True),
    Family(autoregressive.powers, normal=False, extended=True),
    Family(breathing.rate, normal=False, extended=True),
)
