"""A BIDS physiological recording: a table with no header, described by JSON files."""

import json
import re
from pathlib import Path
from typing import Any

from unspike._core.errors import ReadError
from unspike.hrv._readers.companions import bids_sidecars
from unspike.hrv._readers.contents import Columns
from unspike.hrv._readers.devices.text_body import body_table, checked_rate
from unspike.hrv._readers.events import read_bids_events
from unspike.io._open import Source
from unspike.io._source import quote, read_bytes


def bids_columns(path: Path, source: Source) -> Columns | None:
    """None if no JSON file describes it."""
    about: dict[str, Any] = {}
    for sidecar in bids_sidecars(path, "physio.json"):
        try:
            about |= json.loads(read_bytes(sidecar))
        except (ValueError, TypeError, RecursionError):
            raise ReadError(f"{quote(sidecar.name)} is not valid JSON; correct it") from None
    if not about:
        return None
    try:
        rate = checked_rate(float(about["SamplingFrequency"]))
        names = [str(name) for name in about["Columns"]]
        time_zero = -float(about.get("StartTime", 0))
    except (KeyError, ValueError, TypeError, OverflowError):
        raise ReadError(
            "its JSON file must give SamplingFrequency, StartTime and Columns; correct it"
        ) from None
    header = re.match(
        rb"[A-Za-z_]{4}.*\n", source.data
    )  # BIDS allows none, but some files have one
    table = body_table(source.data, header.end() if header else 0, "\t", names)
    events = []
    for listed in bids_sidecars(path, "events.tsv")[-1:]:
        try:
            events = [
                own._replace(onset=own.onset + time_zero) for own in read_bids_events(listed) or ()
            ]
        except ReadError as error:
            source.notes.append(f"The events in {quote(listed.name)} were not read: {error}.")
    return Columns(table, "bids", rate, events=events, time_zero=time_zero)
