"""The arguments of `metrics`: their defaults, each preset's, and their checks."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from unspike._core.checks import choice, integer, number, positive, unused
from unspike._core.errors import ArgumentError
from unspike._kernels.metrics.spectral import BANDS

_DEFAULTS: dict[str, Any] = {
    "segment": 300.0,
    "resample_rate": 4.0,
    "min_coverage": 0.5,
    "nu_denominator": "lf+hf",
    "pnn_threshold": 50.0,
    "pnn_denominator": "differences",
    "ddof": 1,
    "bin_width": 7.8125,
    "sdann_segment": 300.0,
    "dfa_short": (4, 16),
    "dfa_long": (16, 64),
    "smoothness": 500.0,
    "entropy_dimension": 2,
    "entropy_tolerance": 0.2,
    "ar_order": 16,
    "hr_beats": 5,
}
_KUBIOS = {"dfa_short": (4, 12), "dfa_long": (13, 64)}
EXTENDED_SETTINGS = ("entropy_dimension", "entropy_tolerance", "ar_order", "hr_beats")


@dataclass(frozen=True)
class Settings:
    bands: Mapping[str, tuple[float, float]]
    segment: float
    resample_rate: float
    min_coverage: float
    nu_denominator: str
    pnn_threshold: float
    pnn_denominator: str
    ddof: int
    bin_width: float
    sdann_segment: float
    dfa_short: tuple[int, int]
    dfa_long: tuple[int, int]
    detrend: str | None
    smoothness: float | None
    preset: str | None
    extended: bool
    entropy_dimension: int
    entropy_tolerance: float
    ar_order: int
    hr_beats: int

    @property
    def kubios(self) -> bool:
        return self.preset == "kubios"

    @classmethod
    def of(
        cls,
        preset: str | None = None,
        extended: bool = False,
        detrend: str | None = None,
        bands: Mapping[str, tuple[float, float]] | None = None,
        **given: Any,
    ) -> "Settings":
        """What is None in `given` comes from the preset."""
        explicit = {name: value for name, value in given.items() if value is not None}
        if not explicit and preset is detrend is bands is None:
            return _usual(bool(extended))
        return cls._checked(preset, extended, detrend, bands, explicit)

    @classmethod
    def _checked(
        cls,
        preset: str | None,
        extended: bool,
        detrend: str | None,
        bands: Mapping[str, tuple[float, float]] | None,
        given: dict[str, Any],
    ) -> "Settings":
        if preset is not None:
            choice("preset", preset, ("kubios",))
        if detrend is None:
            unused("without detrend=", smoothness=given.get("smoothness"))
        else:
            choice("detrend", detrend, ("smoothness_priors",))
        if not extended:
            unused(
                "without the extended metrics",
                **{name: given.get(name) for name in EXTENDED_SETTINGS},
            )
        value = _DEFAULTS | (_KUBIOS if preset else {}) | given
        edges = _bands(bands or {}, preset)

        def checked(check: Any, name: str, *limits: Any) -> dict[str, Any]:
            return {name: check(name, value[name], *limits)}

        return cls(
            bands=edges,
            detrend=detrend,
            smoothness=number("smoothness", value["smoothness"], 1, 1e6) if detrend else None,
            preset=preset,
            extended=bool(extended),
            **checked(number, "segment", 1, 86_400),
            **checked(number, "resample_rate", 2 * edges["hf"][1], 1000),
            **checked(number, "min_coverage", 0.05, 1),
            **checked(choice, "nu_denominator", ("lf+hf", "vlf+lf+hf")),
            **checked(positive, "pnn_threshold"),
            **checked(choice, "pnn_denominator", ("differences", "intervals")),
            **checked(integer, "ddof", 0, 1),
            **checked(number, "bin_width", 1e-3),
            **checked(number, "sdann_segment", 1),
            **checked(_scales, "dfa_short"),
            **checked(_scales, "dfa_long"),
            **checked(integer, "entropy_dimension", 1, 10),
            **checked(positive, "entropy_tolerance", 10),
            **checked(integer, "ar_order", 1, 64),
            **checked(integer, "hr_beats", 1, 1000),
        )


@functools.cache
def _usual(extended: bool) -> Settings:
    return Settings._checked(None, extended, None, None, {})


def _bands(
    given: Mapping[str, tuple[float, float]], preset: str | None
) -> dict[str, tuple[float, float]]:
    edges = dict(BANDS)
    if preset and "ulf" not in given:  # Kubios has no ULF, and its VLF begins at 0
        edges = {"vlf": (0.0, BANDS["vlf"][1]), "lf": BANDS["lf"], "hf": BANDS["hf"]}
    for name, (low, high) in given.items():
        edges[choice("a band's name", name, BANDS)] = (
            number(f"the lower edge of {name}", low, 0),
            number(f"the upper edge of {name}", high, 1e-5, 100),
        )
    flat = [edge for band in edges.values() for edge in band]
    if any(a > b for a, b in itertools.pairwise(flat)) or any(a == b for a, b in edges.values()):
        raise ArgumentError("bands", f"must rise from ulf to hf without overlapping, not {edges}")
    return edges


def _scales(name: str, scales: tuple[int, int]) -> tuple[int, int]:
    smallest = integer(f"{name}[0]", scales[0], 3)
    return smallest, integer(f"{name}[1]", scales[1], smallest + 1, 1024)
