"""Every layout that is not a table. A new one is a module with `parse`, and a line here."""

from collections.abc import Callable

from unspike._core.errors import ReadError
from unspike.hrv._formats import (
    corrected_list,
    firstbeat_sdf,
    garmin_fit,
    polar_hrm,
    suunto_sml,
    wfdb,
)
from unspike.hrv._formats.beats import Beats
from unspike.io._open import Source

_TEXT = ("text", "xlsx")

# The kinds of source that each can be, and its parser, which gives None for another layout.
_LAYOUTS: dict[str, tuple[tuple[str, ...], Callable[[Source], Beats | None]]] = {
    "wfdb": (("wfdb",), wfdb.parse),
    "garmin_fit": (("fit",), garmin_fit.parse),
    "unspike": (_TEXT, corrected_list.parse),
    "suunto_sml": (_TEXT, suunto_sml.parse),
    "polar_hrm": (_TEXT, polar_hrm.parse),
    "firstbeat_sdf": (_TEXT, firstbeat_sdf.parse),
}
FORMATS = ("table", *_LAYOUTS)


def device_beats(source: Source, format: str | None) -> Beats | None:
    """The beats in the first layout that fits, or None for a table."""
    for name, (kinds, parse) in _LAYOUTS.items():
        if source.kind in kinds and format in (None, name) and (beats := parse(source)):
            return beats
    if format not in (None, "table") or source.kind not in _TEXT:
        raise ReadError(f"the file does not have the {format} layout")
    return None
