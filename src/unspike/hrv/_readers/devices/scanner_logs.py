"""The physiological logs of Siemens MRI scanners: their own PMU files, and those of CMRR."""

import re
from datetime import datetime, time
from pathlib import Path

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Signals
from unspike.hrv._readers.devices.text_body import body_table, checked_rate
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.timestamps import sampling
from unspike.io._dates import later
from unspike.io._open import Source
from unspike.io._source import check_rows

# Among a PMU file's samples, 5002 and 6002 enclose a comment, and 5003 is the end.
_COMMENT = re.compile(rb"\b5002 [^\n]{0,2000}? 6002\b")
_END = re.compile(rb"\b5003\s+(?=[A-Z])")
_SENSORS = ("ECG", "PULS", "RESP", "EXT")
_LEVELS = 4096  # the codes above, such as 5000 for a trigger, are no samples
_CHANNEL_STEP = 8192  # is added for each further ECG channel
_USUAL_RATES = (50, 200, 400)  # Hz
_CLOCK_ERROR = 0.01  # the start and stop are logged a little off the samples
_TICK = 0.0025  # s


def parse_pmu(source: Source, request: Request) -> Signals | None:
    ends = [
        re.search(rb"Log%bMDHTime:\s*(\d{1,9})" % end, source.data) for end in (b"Start", b"Stop")
    ]
    ending = Path(source.name).suffix[1:].upper()
    stated = re.search(rb"LOGVERSION_([A-Z]+)", source.data[:200])
    sensor = stated[1].decode() if stated else ending if ending in _SENSORS else None
    if not sensor and not all(ends):
        return None
    text = _COMMENT.sub(b"", _END.split(source.data, 1)[0])
    check_rows(text.count(b" "))
    numbers = text.split()[5 if sensor == "ECG" else 4 :]  # after the settings
    if not all(number.isdigit() and len(number) < 6 for number in numbers):
        raise ReadError("the scanner's log has other text among its samples; copy the file again")
    codes = np.array(numbers).astype(np.int64) if numbers else np.zeros(0, np.int64)
    owners, values = np.divmod(codes[codes % _CHANNEL_STEP < _LEVELS], _CHANNEL_STEP)
    if not request.rate and not (ends[0] and ends[1]):
        raise ReadError("the scanner's log lacks its end; give its sampling rate (rate=, --rate)")
    channels = []
    for owner in np.unique(owners).tolist():
        samples = values[owners == owner]
        rate = request.rate
        if ends[0] and ends[1] and not rate:
            duration = (int(ends[1][1]) - int(ends[0][1])) % 86_400_000 / 1000
            rate = checked_rate(duration and len(samples) / duration)
            rate = next((own for own in _USUAL_RATES if abs(rate / own - 1) < _CLOCK_ERROR), rate)
        assert rate is not None
        name = f"ECG {owner + 1}" if sensor == "ECG" else sensor or str(owner + 1)
        start = later(time(), int(ends[0][1]) / 1000) if ends[0] else None
        channels.append(Channel.of_array(name, float(rate), samples, start=start))
    return Signals("siemens_pmu", channels)


def parse_cmrr(source: Source, request: Request) -> Signals:
    """A row has the ticks since midnight, a channel's name, a sample, and perhaps a trigger."""
    if not (header := re.search(rb"ACQ_TIME_TICS +CHANNEL +VALUE.*\n", source.data)):
        raise ReadError("this scanner log holds no signal; give the one that ends in PULS or ECG")
    text = re.sub(rb"(?m)[ \t]+\w*TRIGGER\w*[ \t]*$", b"", source.data)
    table = body_table(text, header.end(), " ", ["ticks", "channel", "value"])
    names, owners = table[1].cells.categories(len("PULS") + 1)
    ticks, values = table.numbers(0), table.numbers(2)
    if len(names) > 2 * len(_SENSORS) or not (abs(ticks) < 1e12).all():
        raise ReadError("the scanner's log has rows that are no samples; copy the file again")
    day = re.search(rb"ScanDate\s*=\s*(\d{4})(\d\d)(\d\d)", source.data)
    try:
        midnight = datetime(*map(int, day.groups())) if day else time()  # type: ignore[arg-type]
    except ValueError:
        midnight = time()
    channels = []
    for owner, name in enumerate(names):
        times, samples = ticks[owners == owner] * _TICK, values[owners == owner]
        timing = sampling(times - times[0], samples)
        channels.append(timing.channel(name, samples.copy, later(midnight, times[0])))
    return Signals("cmrr", channels)
