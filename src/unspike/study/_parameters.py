"""Parameter files in the format of Cady's section 3.3.1."""

import math
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from unspike._core.errors import ReadError
from unspike.io._source import quote, read_bytes, to_utf8


@dataclass(frozen=True)
class Parameters:
    """Cady's keys in lower case, with the values of his section 3.3.2. `variance` is a sigma."""

    phi_1: float = 0.75
    phi_2: float = -0.5
    seed: int = 0
    nbtermes: int = 50
    gamma: float = 0.15
    variance: float = 20.0
    param_biweight_location: float = 6.0
    param_biweight_regression: float = 6.0
    max_nb_iteration: int = 60
    m: int = 2
    scale_param_cleaner: float = 4.0
    sensitivity_min: float = -15.0
    sensitivity_max: float = 15.0
    sensitivity_nb_points: int = 200
    sensitivity_pos: int = -1  # the middle
    cleaner_lower_bound: float = 3.0
    cleaner_upper_bound: float = 5.0


_RANGES = {
    "seed": (0, 2**63),
    "nbtermes": (5, 2000),
    "gamma": (0, 1),
    "variance": (0, 1e100),
    "param_biweight_location": (1, 1e6),
    "param_biweight_regression": (1, 1e6),
    "max_nb_iteration": (1, 1000),
    "m": (1, 1000),
    "sensitivity_nb_points": (2, 100_000),
    "sensitivity_pos": (0, 2000),
}


def read_parameters(path: Path) -> Parameters:
    """A key and its value on each line, in any letter case. Absent keys keep their defaults."""
    defaults = {field.name: field.default for field in fields(Parameters)}
    given: dict[str, Any] = {}
    for number, line in enumerate(to_utf8(read_bytes(path), None, []).decode().split("\n"), 1):
        words = re.sub(r"[=:;]", " ", line.split("#")[0]).split()
        if not words or " ".join(words).lower() == "model parameters":
            continue
        key = "_".join(words[:-1] or words).lower()
        if key not in defaults:
            raise ReadError(
                f"line {number}: unknown key {quote(key)}; the keys are {', '.join(defaults)}"
            )
        if key in given:
            raise ReadError(f"line {number}: {key} is given twice; delete one")
        whole = isinstance(defaults[key], int)
        low, high = _RANGES.get(key, (-1e100, 1e100))
        try:
            value = (
                int(words[-1])
                if whole
                else float(words[-1].replace(",", ".").replace("\u2212", "-"))
            )
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise ReadError(
                f"line {number}: {key} must be {kind} from {low:g} to {high:g}, "
                f"not {quote(words[-1])}"
            )
        given[key] = value
    parameters = Parameters(**given)
    if parameters.sensitivity_pos >= parameters.nbtermes:
        raise ReadError("sensitivity_pos counts from 0, and must be below nbtermes")
    return parameters
