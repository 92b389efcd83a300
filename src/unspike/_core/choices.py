"""The words that arguments take, so that a type checker can catch a misspelt one."""

from typing import Literal, TypeAlias

Side: TypeAlias = Literal["both", "high", "low"]
Replacement: TypeAlias = Literal["estimate", "nan"]
Dead: TypeAlias = Literal["missing", "keep"]
LagWindow: TypeAlias = Literal[
    "rectangular",
    "bartlett",
    "parzen",
    "tukey_hamming",
    "tukey_hanning",
    "daniell",
    "bartlett_priestley",
]
Start: TypeAlias = Literal["repeated_median", "least_squares"]
Regression: TypeAlias = Literal["biweight", "repeated_median"]
Shrinkage: TypeAlias = Literal["hard", "soft"]
ThresholdRule: TypeAlias = Literal["universal", "sure"]
Recurrence: TypeAlias = Literal["recurrent", "vector"]
Contamination: TypeAlias = Literal["additive", "replacement"]
Unit: TypeAlias = Literal["ms", "s"]
FileUnit: TypeAlias = Literal["ms", "s", "us"]
FileFormat: TypeAlias = Literal[
    "table",
    "wfdb",
    "garmin_fit",
    "unspike",
    "apple_health",
    "suunto_sml",
    "suunto_moveslink",
    "suunto_json",
    "json",
    "polar_hrm",
    "firstbeat_sdf",
    "kubios",
    "vns_analyse",
    "unspike_beats",
    "signal",
    "edf",
    "wfdb_signal",
    "bids",
    "biopac",
    "brainvision",
    "cmrr",
    "eeglab",
    "empatica_avro",
    "fif",
    "ishne",
    "labchart",
    "siemens_pmu",
    "wav",
    "xdf",
]
Sensor: TypeAlias = Literal["ecg", "optical"]
BeatMethod: TypeAlias = Literal[
    "beat_model",
    "clean",
    "repeated_median_filter",
    "biweight_filter",
    "repeated_median_cleaner",
    "biweight_cleaner",
]
