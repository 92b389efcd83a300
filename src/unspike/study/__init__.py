"""A laboratory for robustness studies: seeded data with known truth, and tests for any method.

A method is any callable that takes a series and returns one, or a result with `values`.
"""

from unspike._public import publish as _publish
from unspike.study._complexity import ComplexityFit, complexity_fit
from unspike.study._generators import (
    Contaminated,
    Tachogram,
    autoregression,
    contaminate,
    tachogram,
)
from unspike.study._robustness import (
    Breakdown,
    ContaminationCurve,
    SensitivityCurve,
    breakdown_point,
    contamination_curve,
    sensitivity_curve,
)

__all__ = [
    "Breakdown",
    "ComplexityFit",
    "Contaminated",
    "ContaminationCurve",
    "SensitivityCurve",
    "Tachogram",
    "autoregression",
    "breakdown_point",
    "complexity_fit",
    "contaminate",
    "contamination_curve",
    "sensitivity_curve",
    "tachogram",
]

_publish(globals())
