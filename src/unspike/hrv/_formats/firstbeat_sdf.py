"""Firstbeat's .sdf files."""

from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.sections import find_heading, read_section
from unspike.io._open import Source


def parse(source: Source) -> Beats | None:
    return (
        read_section(source, "CUSTOM1", "firstbeat_sdf")
        if find_heading(source.data, "CUSTOM1")
        else None
    )
