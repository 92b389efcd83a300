"""Decides what a file holds: intervals, beat times, an ECG, a pulse wave, or none of these.

The evidence has three ranks: what the user said, what the file states, and what the values do.
The size of the values is no evidence, because intervals in ms and a converter's counts are alike.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Columns, Signals
from unspike.hrv._readers.headings import Heading, mentions_beats, stated_rate
from unspike.hrv._readers.request import IF_THEY_ARE, Request
from unspike.hrv._readers.tables.columns import beat_column, could_be_intervals
from unspike.hrv._readers.tables.held_values import find_ticks
from unspike.hrv._readers.tables.samples import (
    is_said_to_be_signals,
    row_spacing,
    signal_columns,
    table_signals,
    titled_signal,
)
from unspike.hrv._readers.value_evidence import (
    PLAINLY_INTERVALS,
    intervals_note,
    log_odds_of_samples,
)
from unspike.io._table import Table

Kind = Literal["intervals", "beat times", "peak marks", "ecg", "optical"]

_MOST_CODES = 5  # negative values that differ; a list of intervals may have a few, for no reading


@dataclass(frozen=True)
class Decision:
    """A table's `column` holds the beats, or a `channel` of the `signals` shows them.

    `note` gives the reading and its evidence, unless the user or a heading left no doubt.
    """

    kind: Kind
    note: str = ""
    column: int = 0
    channel: Channel | None = None
    signals: Signals = field(default_factory=lambda: Signals("", ()))


def decide(
    contents: Columns | Signals, headings: list[Heading], request: Request, notes: list[str]
) -> Decision:
    """Raises a ReadError if it holds no heartbeats, or if two readings remain likely."""
    why = ""
    if isinstance(contents, Columns):
        table = contents.table
        columns = signal_columns(contents, headings, request)
        why = _stated_samples(contents, headings, columns, request) if columns else ""
        odds = -np.inf
        if columns and not why:
            odds = _log_odds(table, headings, columns, request)
            why = _likely_samples(contents, odds, request)
        if not why and not is_said_to_be_signals(contents, request):
            kind, column = beat_column(table, headings, request)
            is_judged = kind == "intervals" and column in columns
            is_noted = is_judged and (odds > -np.inf or headings[column].words)
            note = intervals_note(headings[column].shown(column), odds) if is_noted else ""
            return Decision(kind, note, column)
        # Only the values speak against intervals, so the user may know better.
        remedy = f" {IF_THEY_ARE}" if np.isfinite(odds) else ""
        contents = table_signals(contents, headings, columns, request, notes, why + "." + remedy)

    from unspike.hrv._readers.channels import heart_channel  # a list of beats needs no detector

    channel, sensor, note = heart_channel(contents.channels, request, bool(headings))
    evidence = f"The values are samples of a signal: {why}. " if why else ""
    return Decision(sensor, evidence + note, channel=channel, signals=contents)


def _stated_samples(
    contents: Columns, headings: list[Heading], columns: list[int], request: Request
) -> str:
    """Why the user or the file makes them samples; empty if neither does."""
    table = contents.table
    if request.format == "signal":
        return "the format was given"
    if contents.rate:
        return "the file states their sampling rate"
    if titled_signal(table.preamble) and stated_rate(table.preamble):
        return "the titles name a signal and its sampling rate"
    lists_beats = any(mentions_beats(heading.text) for heading in headings)
    spacing = row_spacing(table, headings, request)
    # A list of beats may give each one's amplitude.
    if all(headings[i].names_waveform for i in columns) and not lists_beats and spacing != "beats":
        return "the heading names a signal"
    if spacing == "samples" and not find_ticks(table[columns[0]].rough_numbers()):
        return "the timestamps are too close together to be beats"
    return ""


def _log_odds(table: Table, headings: list[Heading], columns: list[int], request: Request) -> float:
    """Of the column that is most like samples, among those that could be taken for intervals."""
    in_range = [i for i in columns if could_be_intervals(table, i, request)]
    judged = [i for i in columns if i in in_range or headings[i].sensor in ("ecg", "optical")]
    return max(_column_odds(table[i].rough_numbers()) for i in judged or columns)


def _column_odds(values: Floats) -> float:
    if ticks := find_ticks(values):  # a logger wrote each interval on several rows
        values = abs(values[ticks.beats])
    values = values[abs(values) < 1e15]
    if len(np.unique(values[values < 0])) > _MOST_CODES:
        return np.inf
    odds = log_odds_of_samples(values := values[values > 1e-15])
    if PLAINLY_INTERVALS < odds <= 0:  # alone, the detector finds a heart in one RR list in twelve
        from unspike.hrv._readers.channels import is_an_ecg_at_some_rate

        return odds - PLAINLY_INTERVALS if is_an_ecg_at_some_rate(values) else odds
    return odds


def _likely_samples(contents: Columns, odds: float, request: Request) -> str:
    """Why they are taken for samples although nothing states it; empty if they are not."""
    if odds == np.inf:
        return "many are negative"
    if odds > 0:
        return "they vary as a waveform does, and not as RR intervals do"
    is_titled = stated_rate(contents.table.preamble) and not mentions_beats(contents.table.preamble)
    if odds > PLAINLY_INTERVALS and (request.rate or is_titled):
        return "a sampling rate was given, and they could be a waveform"
    return ""
