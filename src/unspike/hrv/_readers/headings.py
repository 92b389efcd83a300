"""What a table's headings and titles say of its columns."""

import re
from dataclasses import dataclass

from unspike.io._source import quote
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
    r"|lead|mlii|eog|gsr|resp|respiration|breathing|acc)\b"
)
_ECG = re.compile(
    r"e[ck]g|electrocardio|\blead|\b(ml ?i{1,3}|mcl ?\d|c[cm] ?5|av[rlf])\b|^(i{1,3}|v ?\d?)$"
)
_OPTICAL = re.compile(r"ppg|bvp|pleth|puls(e ?wave|\b)|\b(ir|infrared|red|green)\b")
_PRESSURE = re.compile(r"\b(abp|art|arterial|bp|pap|finapres|blood pressure)\b")
# Some of these carry a trace of the heartbeat, from which no HRV should be measured unasked.
_OTHER = re.compile(
    r"\b(eeg|emg|eog|eda|gsr|cvp|icp|[sc]a?p?o2|x|y|z|xyz)\b|^(fp|af|f[ct]|cp|tp|po|[fcpoti])[z\d]"
    r"|\b(e[em]g|eda|rsp|gsr|skt)(bit|\d)|resp|breath|thor|abd|flow|snor|acc|gyr|magnet|temp"
    r"|pressure|position|batt|event|marker|trigger|light|ambient|chin|leg"
)
_DERIVED = re.compile(r"\b(rate|bpm|status|quality|off)\b|(e[ck]g|ppg) (to )?(hr|ibi|rr)\b")
_GENERIC = re.compile(r"(ch(an(nel)?)?|exg|value|data|raw|cardiac|pulse|hr|blue|[a-z])? ?\d{0,2}")
_EVENTS = re.compile(r"(event|marker|comment|condition|phase|stage|task|trial type)s?( name)?")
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
    (r"ms|msecs?|milli(sec|second)?s?", 1.0),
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
    def sensor(self) -> str | None:
        """As a channel's name: "ecg", "optical", "pressure", "other"; None if it says nothing."""
        if _DERIVED.search(self.words):  # as in "ECG rate"
            return "other"
        is_lead = _ECG.search(self.words) and not re.search("ppg|pleth", self.words)
        kinds = {"optical": _OPTICAL, "pressure": _PRESSURE, "other": _OTHER}
        named = (kind for kind, pattern in kinds.items() if pattern.search(self.words))
        return "ecg" if is_lead else next(named, None)

    def shown(self, column: int, quoted: bool = True) -> str:
        """For a note. Unknown text gives way to the number: it could be a title, with a name."""
        is_known = self.sensor or self.names_waveform or _GENERIC.fullmatch(self.words)
        if not (self.words and is_known):
            return f"column {column + 1}"
        return f"column {quote(self.text)}" if quoted else self.text

    @property
    def names_events(self) -> bool:
        return bool(_EVENTS.fullmatch(self.words))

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
