"""How the figures are shown to people."""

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

# Every figure's name, label and unit, in the order of tables.
LABELS = {
    "mean_nn": ("Mean NN", "ms"),
    "mean_hr": ("Mean heart rate", "bpm"),
    "sdnn": ("SDNN", "ms"),
    "rmssd": ("RMSSD", "ms"),
    "sdsd": ("SDSD", "ms"),
    "pnn50": ("pNN50", "%"),
    "sdann": ("SDANN", "ms"),
    "sdnn_index": ("SDNN index", "ms"),
    "triangular_index": ("Triangular index", ""),
    "sd1": ("SD1", "ms"),
    "sd2": ("SD2", "ms"),
    "dfa_alpha1": ("DFA alpha 1", ""),
    "dfa_alpha2": ("DFA alpha 2", ""),
} | {
    f"{name}_{method}": (f"{label} ({title})", unit)
    for method, title in _METHODS.items()
    if method != "ar"
    for name, (label, unit) in _POWERS.items()
}

_MORE_POWERS = {"total_power": ("Total power", "ms²")} | {
    f"{band}_peak": (f"{band.upper()} peak", "Hz") for band in ("vlf", "lf", "hf")
}
EXTENDED_LABELS = (
    {
        "min_hr": ("Minimum heart rate", "bpm"),
        "max_hr": ("Maximum heart rate", "bpm"),
        "tinn": ("TINN", "ms"),
        "stress_index": ("Stress index", ""),
        "deceleration_capacity": ("Deceleration capacity", "ms"),
        "acceleration_capacity": ("Acceleration capacity", "ms"),
        "turbulence_onset": ("Turbulence onset", "%"),
        "turbulence_slope": ("Turbulence slope", "ms/beat"),
        "porta_index": ("Porta's index", "%"),
        "guzik_index": ("Guzik's index", "%"),
        "fragmentation_pip": ("Inflection points (PIP)", "%"),
        "fragmentation_ials": ("Inverse segment length (IALS)", ""),
        "fragmentation_pss": ("In short segments (PSS)", "%"),
        "fragmentation_pas": ("In alternation (PAS)", "%"),
        "breathing_rate": ("Breathing rate", "/min"),
        "sample_entropy": ("Sample entropy", ""),
        "approximate_entropy": ("Approximate entropy", ""),
    }
    | {
        f"{name}_ar": (f"{label} (AR)", unit)
        for name, (label, unit) in _POWERS.items()
        if name != "ulf"
    }
    | {
        f"{name}_{method}": (f"{label} ({title})", unit)
        for method, title in _METHODS.items()
        for name, (label, unit) in _MORE_POWERS.items()
    }
    | {f"multiscale_entropy_{k}": (f"Multiscale entropy, scale {k}", "") for k in range(1, 21)}
)
# The metrics that summaries show.
HEADLINE = ("mean_hr", "sdnn", "rmssd", "pnn50", "lf_welch", "hf_welch", "lf_hf_welch")
# The figures that can be below zero.
SIGNED = {
    "dfa_alpha1",
    "dfa_alpha2",
    "deceleration_capacity",
    "acceleration_capacity",
    "turbulence_onset",
    "turbulence_slope",
    "approximate_entropy",
}


def labels(extended: bool) -> dict[str, tuple[str, str]]:
    return LABELS | EXTENDED_LABELS if extended else LABELS
