"""Recognises the output files of version 0.1, which did not record their input or checksums."""

import math
from collections.abc import Mapping
from typing import Any


def describes_same_recording(earlier: Mapping[str, Any], document: Mapping[str, Any]) -> bool:
    """Whether a metrics file with no `source` key is about the same input as today's."""
    try:
        return earlier["file"] == document["file"] and all(
            math.isclose(earlier["quality"][key], document["quality"][key])
            for key in ("intervals", "duration_s")
        )
    except (KeyError, TypeError):
        return False
