"""Every layout that is not a plain table. A new one is a function `parse`, and a line here."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

from unspike._core.checks import unused
from unspike._core.choices import FileFormat
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats, Columns, Signals
from unspike.hrv._readers.request import Request
from unspike.io._arrays import is_npy, long_npy
from unspike.io._binary import signal_format
from unspike.io._open import Source, one_variable

FORMATS = get_args(FileFormat)

# Each one's module, its kind of source, and a sign in the first bytes that makes it worth loading.
# `parse` gives None for another layout. A module with parts sets HAS_PARTS, and one that takes
# a rate sets TAKES_A_RATE.
_OF_BEATS = {
    "wfdb": ("wfdb_annotations", "wfdb", rb""),
    "garmin_fit": ("garmin_fit", "fit", rb""),
    "unspike": ("corrected_list", "text", rb"\A#.{1,2}unspike"),
    "apple_health": ("apple_health", "text", rb"\A\s*<"),
    "suunto_sml": ("suunto_sml", "text", rb"\A\s*<"),
    "suunto_moveslink": ("suunto_moveslink", "text", rb"\A\s*<"),
    "suunto_json": ("suunto_json", "text", rb"\A\s*[\[{]"),
    "json": ("json_table", "text", rb"\A\s*[\[{]"),
    "polar_hrm": ("polar_hrm", "text", rb"\["),
    "firstbeat_sdf": ("firstbeat_sdf", "text", rb"\["),
    "kubios": ("kubios_results", "text", rb"(?i)kubios|HRV ANALYSIS RESULTS"),
    "vns_analyse": ("vns_analyse", "text", rb"(?i)VNS|RR-Intervalle"),
}
# The same for signals: the module, with the function if that is not `parse`.
_OF_SIGNALS = (
    ("edf", "edf", rb""),
    ("wfdb_record", "wfdb_signal", rb""),
    ("ishne", "ishne", rb""),
    ("wav", "wav", rb""),
    ("xdf", "xdf", rb""),
    ("empatica:parse_avro", "empatica_avro", rb""),
    ("biopac", "biopac", rb""),
    *(("mne_raw", kind, rb"") for kind in ("brainvision", "eeglab", "fif")),
    ("biopac:parse_variables", "variables", rb""),
    ("labchart:parse_variables", "variables", rb""),
    ("opensignals:parse_variables", "variables", rb""),
    ("arrays:parse_labelled", "variables", rb""),
    ("arrays:parse_long", "array", rb""),
    ("opensignals", "text", rb"\A\W*OpenSignals"),
    ("labchart", "text", rb"\AInterval=\s"),
    ("biopac:parse_text", "text", rb"sec/sample"),
    ("scanner_logs:parse_cmrr", "text", rb"LogDataType\s*="),
    ("scanner_logs:parse_pmu", "text", rb"\A\s*\d+ +\d+ +\d+ +\d+ +\d+ "),
    ("apple_ecg", "text", rb"(?s)\b5[01]\d\b.*[,;\t]\W{0,2}(u|\xc2\xb5|\xce\xbc)V\W*\n"),
    ("empatica", "text", rb"\A\d{9,10}(\.\d+)?\s*[,\n]"),
)
_IN_PLACE = ("edf", "ishne", "brainvision", "eeglab", "fif")  # so their size is no limit
_HEAD = 2048


def in_place(path: str | os.PathLike[str]) -> Source | None:
    """A file of signals that need not be loaded whole; None for any other, and for a pipe."""
    if not os.path.isfile(path):
        return None
    file = Path(path)
    if os.path.isfile(file.with_suffix(".hea")):
        from unspike.hrv._readers.devices.wfdb_record import header_of

        if header := header_of(file):
            return Source(file.name, "wfdb_signal", b"", [], path=header)
    with file.open("rb") as opened:
        head = opened.read(_HEAD)
    if (format := signal_format(head, file.suffix)) in _IN_PLACE:
        return Source(file.name, str(format), head, [], path=file)
    if is_npy(head) and (array := long_npy(file)) is not None:
        return Source(file.name, "array", b"", [], variables={"": array})
    return None


def may_be_a_device(source: Source) -> bool:
    return any(_shows(source, kind, sign) for _, kind, sign in _OF_BEATS.values())


def _shows(source: Source, kind: str, sign: bytes) -> bool:
    return source.kind == kind and re.search(sign, source.data[:_HEAD]) is not None


def _module(name: str) -> Any:
    return import_module(f"unspike.hrv._readers.devices.{name}")


def device_beats(source: Source, request: Request) -> Beats | Columns | None:
    """From the first layout of beats that fits."""
    for name, (module, kind, sign) in _OF_BEATS.items():
        format = request.format
        if (format == name and source.kind == kind) if format else _shows(source, kind, sign):
            reader = _module(module)
            plain = source.data.replace("\u00a0".encode(), b" ") if kind == "text" else source.data
            if beats := reader.parse(replace(source, data=plain), request):
                part = None if getattr(reader, "HAS_PARTS", False) else source.part
                rate = None if getattr(reader, "TAKES_A_RATE", False) else request.rate
                unused(f"to a {name} file", part=part, rate=rate)
                return beats
    return None


def _device_signals(source: Source, request: Request) -> Signals | Columns | None:
    # The user may know better than a text's titles, or than the names of variables.
    if request.format == "table" and source.kind in ("text", "variables"):
        return None
    for place, kind, sign in _OF_SIGNALS:
        if _shows(source, kind, sign):
            module, _, function = place.partition(":")
            parse: Callable[..., Signals | Columns | None]
            parse = getattr(_module(module), function or "parse")
            if found := parse(source, request):
                if not getattr(_module(module), "HAS_PARTS", False):
                    unused("to a file of signals", part=source.part)
                return found
    return None


def contents_of(source: Source, request: Request) -> Beats | Columns | Signals:
    found = _device_signals(source, request) or device_beats(source, request)
    if found is None and source.kind == "variables":
        return contents_of(one_variable(source, for_beats=True), request)
    if found is None and source.kind == "text" and request.format in (None, "table", "signal"):
        return Columns(source.loose_table(), part=source.part)
    if found is None or request.format not in (None, found.format, "signal"):
        raise ReadError(
            f"the file {'holds signals, and ' * bool(found)}does not have the {request.format} "
            "layout; leave the format out, to have it detected"
        )
    return found
