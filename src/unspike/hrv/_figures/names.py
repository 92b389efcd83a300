"""How the figures are shown to people."""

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
    for method, title in (("welch", "Welch"), ("lomb", "Lomb-Scargle"))
    for name, (label, unit) in _POWERS.items()
}


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
