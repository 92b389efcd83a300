"""The Kubios preset against Kubios's own exports: python benchmarks/kubios.py."""

import json

import numpy as np
from labelled import DATA

from unspike import hrv

_DETRENDED = {"detrend": "smoothness_priors"}
EXPORTS = {
    "rest_3.1": {"hr_beats": 1, "pnn_threshold": 20},
    "breathing_3.3": _DETRENDED | {"smoothness": 256, "segment": 256},
    "exercise_3.3": _DETRENDED | {"smoothness": 256, "segment": 256},
    "rest_4.2": _DETRENDED,
}
# Each metric's other names, in the exports of version 3 and of version 4.
_NAMES = {
    "sdnn": ["STD RR (ms)"],
    "rmssd": ["RMSSD (ms)"],
    "sd2": ["SD2 (ms)"],
    "vlf_welch": ["VLF (ms^2)"],
    "lf_welch": ["LF (ms^2)"],
    "hf_welch": ["HF (ms^2)"],
    "lf_ar": ["ar_lf"],
    "hf_ar": ["ar_hf"],
    "dfa_alpha1": ["alpha 1"],
    "dfa_alpha2": ["alpha 2"],
    "sample_entropy": ["Sample entropy (SampEn)", "sampen"],
    "approximate_entropy": ["Approximate entropy (ApEn)", "apen"],
    "min_hr": ["Min HR (beats/min)"],
    "max_hr": ["Max HR (beats/min)"],
    "stress_index": ["Stress index"],
    "triangular_index": ["RR tri index"],
    "tinn": ["TINN (ms)"],
    "deceleration_capacity": ["dc"],
    "breathing_rate": ["breathing_rate"],
}


def differences(folder, export):
    """Each metric that the export has: ours over theirs, less 1."""
    theirs = json.loads((folder / f"{export}.json").read_text())["results"]
    if "resp_hz" in theirs:
        theirs["breathing_rate"] = 60 * theirs["resp_hz"]
    ours = hrv.metrics(
        np.loadtxt(folder / f"{export}.txt"), preset="kubios", extended=True, **EXPORTS[export]
    )
    return {
        name: ours[name] / theirs[key] - 1
        for name, keys in _NAMES.items()
        for key in (name, *keys)
        if key in theirs
    }


if __name__ == "__main__":
    found = [differences(DATA / "kubios", export) for export in EXPORTS]
    print("| Metric |", *(f"{export.replace('_', ', ').capitalize()} |" for export in EXPORTS))
    print("|---" * 5 + "|")
    for name in _NAMES:
        print(
            f"| `{name}` |",
            *(f"{round(one[name], 3) + 0:+.1%} |" if name in one else "|" for one in found),
        )
