"""The signals of Empatica's wristbands: the E4's CSV files, and the EmbracePlus's Avro files."""

import re

import numpy as np

from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.companions import E4_TAGS
from unspike.hrv._readers.contents import Columns, Event, Signals
from unspike.hrv._readers.devices.text_body import body_table, checked_rate
from unspike.hrv._readers.request import Request
from unspike.io._dates import from_unix
from unspike.io._library import as_read_error
from unspike.io._open import Source
from unspike.io._source import check_rows

# An E4 file begins with its start and its rate, and only the rate tells what it holds.
_HEAD = re.compile(rb"(\d{9,10}(?:\.\d+)?)[^\n]*\n(1|4|32|64)(?:\.0*)?(?:,[^\n]*| *)\n")
_SENSORS = {1: "heart rate", 4: "EDA or temperature", 32: "acceleration", 64: "BVP"}
_INTERVALS = re.compile(rb"(\d{9,10}(?:\.\d+)?), ?IBI\s*\n(\d+\.?\d*),")
_LARGEST_AVRO = 2**26  # bytes; Empatica writes half an hour to a file, in about 2 MB


def parse(source: Source, request: Request) -> Columns | None:
    if head := _INTERVALS.match(source.data):
        events = _tags(source, float(head[1]) + float(head[2]))
        return Columns(source.loose_table(), events=events) if events else None
    if not (head := _HEAD.match(source.data)) or not (start := from_unix(float(head[1]))):
        return None
    rate = int(head[2])
    table = body_table(source.data, head.end(), ",", [_SENSORS[rate]] * (3 if rate == 32 else 1))
    return Columns(table, "signal", rate, start, events=_tags(source, float(head[1])))


def _tags(source: Source, origin: float) -> list[Event]:
    times = re.findall(rb"(?m)^\d{9,10}(?:\.\d+)?", source.beside(E4_TAGS) or b"")
    return [Event("tag", float(time) - origin) for time in times]


def parse_avro(source: Source, request: Request) -> Signals:
    fastavro = require("fastavro", "lab")
    with as_read_error("the Avro file"):
        reader = fastavro.reader(source.open())
        if "rawData" not in [field["name"] for field in reader.writer_schema.get("fields", ())]:
            raise ReadError("this is an Avro file, but not Empatica's; export its data as CSV")
        # fastavro makes a Python object of each sample, and unpacks with no limit.
        if len(source.data) > _LARGEST_AVRO or reader.codec not in ("null", "deflate", "snappy"):
            raise ReadError(
                "the Avro file is past the limit of 64 MiB, or packed further; split it"
            )
        data = next(reader)["rawData"]
        pulse = data["bvp"]
        if not pulse["values"]:
            raise ReadError("the file has no pulse wave; the wristband may not have been worn")
        check_rows(len(pulse["values"]))
        origin = pulse["timestampStart"] / 1e6
        rate = checked_rate(pulse["samplingFrequency"])
        channel = Channel.of_array(
            "BVP", rate, np.array(pulse["values"], float), start=from_unix(origin)
        )
        tags = data.get("tags", {}).get("tagsTimeMicros", ())
        return Signals("empatica_avro", [channel], [Event("tag", at / 1e6 - origin) for at in tags])
