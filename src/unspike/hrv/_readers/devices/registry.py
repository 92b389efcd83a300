"""Every layout that is not a table. A new one is a module with `parse`, and a line here."""

import re
from dataclasses import replace
from importlib import import_module

from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike.hrv._readers.beats import Beats
from unspike.hrv._readers.request import Request
from unspike.io._open import Source

# Each one's module, its kind of source, and a sign in the first bytes that makes it worth loading.
# `parse` gives None for another layout. A module with parts sets HAS_PARTS, and one that takes
# a rate sets TAKES_A_RATE.
_LAYOUTS = {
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
_HEAD = 2048
FORMATS = ("table", *_LAYOUTS)


def may_be_a_device(source: Source) -> bool:
    return any(_shows_sign(source, name) for name in _LAYOUTS)


def _shows_sign(source: Source, name: str) -> bool:
    _, kind, sign = _LAYOUTS[name]
    return source.kind == kind and re.search(sign, source.data[:_HEAD]) is not None


def _with_plain_spaces(source: Source) -> Source:
    text = source.kind == "text"
    return replace(source, data=source.data.replace("\u00a0".encode(), b" ")) if text else source


def device_beats(source: Source, format: str | None, request: Request) -> Beats | None:
    """The beats in the first layout that fits, or None for a table."""
    for name, (module, kind, _) in _LAYOUTS.items():
        if (format == name and source.kind == kind) if format else _shows_sign(source, name):
            reader = import_module(f"unspike.hrv._readers.devices.{module}")
            if beats := reader.parse(_with_plain_spaces(source), request):
                part = None if getattr(reader, "HAS_PARTS", False) else source.part
                rate = None if getattr(reader, "TAKES_A_RATE", False) else request.rate
                unused(f"to a {name} file", part=part, rate=rate)
                return beats
    if format not in (None, "table") or source.kind != "text":
        raise ReadError(
            f"the file does not have the {format} layout; leave the format out, to have it detected"
        )
    return None
