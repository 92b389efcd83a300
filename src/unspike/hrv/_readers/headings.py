"""What a table's headings and titles say of its columns."""

import re
from dataclasses import dataclass

from unspike.io._table import Table

_INTERVAL = re.compile(
    r"(r ?ri?s?|ibis?|nni?|ppi|pp (?=int)\w+|bbi|inter ?beat\w*|r ?r ?data|heart ?period"
    r"|(r ?r ?|beat ?|pulse ?)?interval+[eo]?s?|beat to beat|duration)( \w+)*"
)
# As in Shimmer's "Unit_PPG_IBI_CAL".
_QUALIFIED = re.compile(r"(\w+ )*(e[ck]g|ppg|bvp) (to )?(rri?|ibi)( \w+)*")
_NOT_INTERVAL = re.compile(r"cumul|since|time|count|index|changed|score|flag|quality|mmhg|bpm")
_TIME = re.compile(
    r"time|stamp|date|peak|offset|onset|elapsed|zeit|^(t|secs?|seconds?|beats?|qrs|r)( m?s)?$"
)
_SAMPLES = re.compile(r"\b(samples?|index|indices|idx|frames?)\b")
_RATE = re.compile(r"\b(bpm|hr|heart ?rate|pulse|average)\b")
_WAVEFORM = re.compile(
    r"\b(e[ck]g\d?|electrocardiogram|ppg|bvp|pleth|eda|e[em]g|amplitude|signal|voltage|[mu]v|adc"
    r"|lead|mlii)\b"
)
_LABEL = re.compile(r"(beat )?(label|type|class|symbol|annotation)s?")
_FIGURE = re.compile(
    r"\b((ln ?)?rmssd|sd(nn|rr|sd|ann|1|2)|avnn|p?nn\d\d|[uv]?lf|hf|tinn|dfa"
    r"|(mean|median|avg|average) ?(rri?|nni?|ibi)|(rri?|nni?|ibi) ?(mean|median|avg|average))\b"
)
_BEAT_MARKS = re.compile(r"(?<!\b[pqstu] )\b(r?peaks?|beats?|qrs|r ?waves?)\b")
_PULSE = re.compile(r"\b(ppg|bvp|pleth|systolic peak)\b")
_SUBJECT = re.compile(r"(subject|participant|patient|recording|record)( ?(id|no|name|code))?")
_STATED_RATE = re.compile(
    r"(?:\bfs|sampl\w*[ _]?(?:rate|freq\w*))\W*(?:hz\W*)?(\d{1,6}(?:\.\d+)?)(?!\d|,\d|\.\d|\s*khz)",
    re.I,
)
_FRACTION = re.compile(r"\bs(?:ec)?\s*/\s*([1-9]\d{1,5})\b|\b1\s*/\s*([1-9]\d{1,5})\s*s?")
_UNITS = (
    (r"ms|msecs?|milli(second)?s?", 1.0),
    (r"s|secs?|seconds?", 1e3),
    ("[u\u03bc]s|micro(second)?s", 1e-3),
    (r"ns|nano(second)?s", 1e-6),
    (r"min|minutes?", 6e4),
    (r"h|hours?", 3.6e6),
)
# The first headings of each program's export.
_DIALECTS = {
    r"timestamp,rr,since start": "hrv_logger",
    r"r peak time,ibi cumulative,ibi": "vu_ams",
    r"phone timestamp,rr interval ms": "polar_sensor_logger",
    r"phone .*,pp interval ms": "polar_ppi",
    r"average,rrdata": "movesense",
    r"duration,offline": "polar_flow",
    r"time s( \d+)?,rr interval s 256": "hexoskin",
    r"time( s)?,(fisys|syst).*,ibi": "finometer",
    r"event,value,timestamp": "openhrv",
    r"\d{9,10}( \d+)?,ibi$": "empatica",
}


def words(text: str) -> str:
    """Lower case, parted by single spaces, as "RR_interval [ms]" and "rrIntervalMs" both are."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


@dataclass(frozen=True)
class Heading:
    text: str
    words: str

    @classmethod
    def of(cls, text: str) -> "Heading":
        return cls(text, words(text))

    @property
    def names_intervals(self) -> bool:
        named = _INTERVAL.fullmatch(self.words) or _QUALIFIED.fullmatch(self.words)
        return bool(named) and not _NOT_INTERVAL.search(self.words)

    @property
    def names_times(self) -> bool:
        return bool(_TIME.search(self.words)) or self.counts_samples

    @property
    def names_a_clock(self) -> bool:
        return bool(_TIME.search(self.words)) and not self.words.startswith("beat")

    @property
    def counts_samples(self) -> bool:
        return bool(_SAMPLES.search(self.words))

    @property
    def names_heart_rate(self) -> bool:
        return bool(_RATE.search(self.words)) and not self.names_intervals

    @property
    def names_waveform(self) -> bool:
        return bool(_WAVEFORM.search(self.words)) and not mentions_beats(self.text)

    @property
    def names_labels(self) -> bool:
        return bool(_LABEL.fullmatch(self.words))

    @property
    def names_a_figure(self) -> bool:
        return bool(_FIGURE.search(self.words))

    @property
    def names_beat_marks(self) -> bool:
        return bool(_BEAT_MARKS.search(self.words))

    @property
    def names_a_pulse(self) -> bool:
        return bool(_PULSE.search(self.words))

    @property
    def names_subjects(self) -> bool:
        return bool(_SUBJECT.fullmatch(self.words))

    @property
    def unit(self) -> float | None:
        """In ms."""
        if fraction := _FRACTION.search(self.text.lower().split("/api/")[0]):
            return 1000 / int(fraction[1] or fraction[2])
        return next((ms for unit, ms in _UNITS if re.search(rf"\b({unit})\b", self.words)), None)


def headings_of(table: Table) -> tuple[list[Heading], str]:
    """Also the name of the layout."""
    headings = [*map(Heading.of, table.headings)]
    joined = ",".join(heading.words for heading in headings)
    dialect = next((name for start, name in _DIALECTS.items() if re.match(start, joined)), None)
    if dialect == "empatica":
        headings = [Heading.of("time s"), Heading.of("ibi s")]
    return headings, dialect or ("plain" if len(headings) == 1 else "table")


def mentions_beats(text: str) -> bool:
    return bool(re.search(r"\b(r ?ri?|ibis?|nni?|intervals?|peaks?|beats?|qrs)\b", words(text)))


def stated_rate(preamble: str) -> float | None:
    """A sampling rate in Hz."""
    found = _STATED_RATE.search(preamble)
    return (float(found[1]) or None) if found else None
