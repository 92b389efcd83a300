"""Every metric, and the families that measure them.

To add one in NumPy, write a module like `kubios_stress`, and list its family in NUMPY_FAMILIES.
"""

from unspike.hrv._metrics import kubios_stress
from unspike.hrv._metrics.numpy_family import Metric

NUMPY_FAMILIES = [kubios_stress.FAMILY]

_METHODS = {"welch": "Welch", "lomb": "Lomb-Scargle", "ar": "AR"}
_POWERS = {
    "ulf": ("ULF", "ms²"),
    "vlf": ("VLF", "ms²"),
    "lf": ("LF", "ms²"),
    "hf": ("HF", "ms²"),
    "lf_nu": ("LF", "n.u."),
    "hf_nu": ("HF", "n.u."),
    "lf_hf": ("LF/HF", ""),
}
_MORE_POWERS = {"total_power": ("Total power", "ms²")} | {
    f"{band}_peak": (f"{band.upper()} peak", "Hz") for band in ("vlf", "lf", "hf")
}


def _spectral(stems: dict[str, tuple[str, str]], *methods: str) -> dict[str, Metric]:
    return {
        f"{stem}_{method}": Metric(f"{label} ({_METHODS[method]})", unit, signed=stem == "ln_hf")
        for method in methods
        for stem, (label, unit) in stems.items()
        if (stem, method) != ("ulf", "ar")
    }


_DEFAULT = {
    "mean_nn": Metric("Mean NN", "ms"),
    "mean_hr": Metric("Mean heart rate", "bpm"),
    "sdnn": Metric("SDNN", "ms"),
    "rmssd": Metric("RMSSD", "ms"),
    "sdsd": Metric("SDSD", "ms"),
    "pnn50": Metric("pNN50", "%"),
    "sdann": Metric("SDANN", "ms"),
    "sdnn_index": Metric("SDNN index", "ms"),
    "triangular_index": Metric("Triangular index"),
    "sd1": Metric("SD1", "ms"),
    "sd2": Metric("SD2", "ms"),
    "dfa_alpha1": Metric("DFA alpha 1", signed=True),
    "dfa_alpha2": Metric("DFA alpha 2", signed=True),
    **_spectral(_POWERS, "welch", "lomb"),
}
_EXTENDED = {
    "min_hr": Metric("Minimum heart rate", "bpm"),
    "max_hr": Metric("Maximum heart rate", "bpm"),
    "tinn": Metric("TINN", "ms"),
    "stress_index": Metric("Stress index"),
    "deceleration_capacity": Metric("Deceleration capacity", "ms", signed=True),
    "acceleration_capacity": Metric("Acceleration capacity", "ms", signed=True),
    "turbulence_onset": Metric("Turbulence onset", "%", signed=True),
    "turbulence_slope": Metric("Turbulence slope", "ms/beat", signed=True),
    "porta_index": Metric("Porta's index", "%"),
    "guzik_index": Metric("Guzik's index", "%"),
    "fragmentation_pip": Metric("Inflection points (PIP)", "%"),
    "fragmentation_ials": Metric("Inverse segment length (IALS)"),
    "fragmentation_pss": Metric("In short segments (PSS)", "%"),
    "fragmentation_pas": Metric("In alternation (PAS)", "%"),
    "breathing_rate": Metric("Breathing rate", "/min"),
    "sample_entropy": Metric("Sample entropy"),
    "approximate_entropy": Metric("Approximate entropy", signed=True),
    **_spectral(_POWERS, "ar"),
    **_spectral(_MORE_POWERS, *_METHODS),
    **{f"multiscale_entropy_{k}": Metric(f"Multiscale entropy, scale {k}") for k in range(1, 21)},
    "median_nn": Metric("Median NN", "ms"),
    "ln_rmssd": Metric("ln RMSSD", "ln ms", signed=True),
    **_spectral({"ln_hf": ("ln HF", "ln ms²")}, *_METHODS),
    "sd1_sd2": Metric("SD1/SD2"),
}
# In the order of tables.
METRICS = (
    _DEFAULT
    | {name: metric._replace(extended=True) for name, metric in _EXTENDED.items()}
    | {name: metric for family in NUMPY_FAMILIES for name, metric in family.metrics.items()}
)
# Those that summaries show.
HEADLINE = ("mean_hr", "sdnn", "rmssd", "pnn50", "lf_welch", "hf_welch", "lf_hf_welch")


def labels(extended: bool) -> dict[str, tuple[str, str]]:
    """Each metric's label and unit, by its name."""
    return {name: own[:2] for name, own in METRICS.items() if extended or not own.extended}


def domain_of(name: str) -> str:
    """The group under which a report lists a metric: "time", "frequency" or "nonlinear"."""
    if name.endswith(tuple(f"_{method}" for method in _METHODS)) or name == "breathing_rate":
        return "frequency"
    stems = ("sd1", "sd2", "dfa_", "entropy", "fragmentation_", "porta_", "guzik_")
    return "nonlinear" if any(stem in name for stem in stems) else "time"


def advice_on(name: object, known: list[str], otherwise: str) -> str:
    """For a name that is not among those."""
    from difflib import get_close_matches

    alike = get_close_matches(str(name).lower(), known, 3, 0.4)
    return f"try {' or '.join(map(repr, alike))}" if alike else otherwise
