"""Every family of figures. A new one is a module, a line here, and its names in `names`."""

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
from unspike.hrv._figures.stretches import Measure, one_by_one


class Family(NamedTuple):
    """A family is estimated from the `normal` intervals alone, or else from the mean of the
    versions: order matters to it, and holes would distort it."""

    figures: Measure
    normal: bool
    extended: bool = False


FAMILIES = (
    Family(time_domain.statistics, normal=True),
    Family(time_domain.segments, normal=True),
    Family(fractal.exponents, normal=False),
    Family(bands.powers, normal=False),
    Family(one_by_one(time_domain.extremes), normal=True, extended=True),
    Family(one_by_one(histogram.tinn), normal=True, extended=True),
    Family(one_by_one(histogram.stress_index), normal=True, extended=True),
    Family(one_by_one(direction.capacities), normal=True, extended=True),
    Family(one_by_one(direction.asymmetry), normal=True, extended=True),
    Family(one_by_one(direction.fragmentation), normal=True, extended=True),
    Family(one_by_one(turbulence.figures), normal=False, extended=True),
    Family(one_by_one(entropy.figures), normal=False, extended=True),
    Family(autoregressive.powers, normal=False, extended=True),
    Family(one_by_one(breathing.rate), normal=False, extended=True),
)
