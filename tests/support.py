"""Inputs that several test modules share."""

import struct

import numpy as np

import unspike
from unspike import study

FOUR = (
    unspike.repeated_median_filter,
    unspike.biweight_filter,
    unspike.repeated_median_cleaner,
    unspike.biweight_cleaner,
)


def values(result):
    return getattr(result, "values", result)


def spiky(n, share=0.1, seed=0, **options):
    rng = np.random.default_rng(seed)
    return study.contaminate(study.autoregression(n, seed=rng), share, seed=rng, **options)


def mse(a, b):
    return np.mean((np.asarray(a) - b) ** 2)


def rows(header, *columns, between=","):
    lines = (between.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines, ""]).lstrip("\n")


def fit_file(intervals, order="<"):
    """A Garmin FIT file of hrv messages, five values each, padded with invalid ones."""
    from fitdecode.utils import compute_crc

    body = struct.pack(order + "BBBHBBBB", 0x40, 0, order == ">", 78, 1, 0, 10, 0x84)
    for start in range(0, len(intervals), 3):
        body += struct.pack(order + "B5H", 0, *[*intervals[start : start + 3], *[0xFFFF] * 5][:5])
    whole = struct.pack("<BBHI4s", 12, 0x10, 2000, len(body), b".FIT") + body
    return whole + struct.pack("<H", compute_crc(whole))


def wfdb_file(steps, rate=1000):
    """Normal beats after these numbers of samples, with the rate stated in the file."""
    note = f"## time resolution: {rate}".encode()
    words = struct.pack("<HH", 22 << 10, 63 << 10 | len(note)) + note + b"\0" * (len(note) % 2)
    for step in [10, *steps]:
        if step > 1023:
            words, step = words + struct.pack("<3H", 59 << 10, step >> 16, step & 0xFFFF), 0
        words += struct.pack("<H", 1 << 10 | step)
    return words + b"\0\0"


def workbook(sheets):
    import io

    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def health_export(intervals, layout="{h}:{m:02}:{s:05.2f} PM", others=1):
    """Apple Health's, with iOS 16's broken DTD, and these beats twice, two hours apart."""
    lines = [
        '<?xml version="1.0"?>',
        "<!DOCTYPE HealthData [",
        "<!ATTLIST a b",
        "]>",
        "<HealthData>",
    ]
    for hour in (21, 23):
        lines += ['<Record type="HKQuantityTypeIdentifierStepCount" value="9"/>'] * others
        lines += [f'<Record startDate="2024-03-09 {hour}:59:29 +0545">']
        lines += ["<HeartRateVariabilityMetadataList>"]
        for rr, end in zip(intervals, 3569.5 + np.cumsum(intervals) / 1000, strict=True):
            time = layout.format(h=hour - 12 + int(end // 3600), m=int(end // 60 % 60), s=end % 60)
            lines += [f'<InstantaneousBeatsPerMinute bpm="{60_000 / rr:.0f}" time="{time}"/>']
        lines += ["</HeartRateVariabilityMetadataList>", "</Record>"]
    return "\n".join([*lines, "</HealthData>"]).encode()


RR = [812, 1004, 790, 845, 1023, 967, 880, 799, 905, 1110, 934, 850]
_ENDS = np.cumsum(RR)


def _lines(*parts):
    return "\n".join(map(str, parts)).encode("latin-1") + b"\n"


def _stamp(ms):
    return str(np.datetime64("2024-03-09T23:59:55.000") + np.timedelta64(int(ms), "ms"))


# The same beats in every layout, by file name and the format that `read` reports.
LAYOUTS = {
    ("list.txt", "plain"): _lines("# a comment", *RR),
    ("seconds.txt", "plain"): _lines(*(r / 1000 for r in RR)),
    ("a.hrm", "polar_hrm"): _lines(
        "[Params]", "Interval=238", "", "[HRZones]", 180, "[HRData]", *RR
    ),
    ("logger.csv", "hrv_logger"): _lines(
        "timestamp, rr, since_start ",
        "",
        *(f"{1688126387000 + e},{r},{e}" for r, e in zip(RR, _ENDS, strict=True)),
    ),
    ("IBI.csv", "empatica"): _lines(
        "1560279825.000000, IBI",
        *(f"{80 + e / 1000:.6f},{r / 1000:.6f}" for r, e in zip(RR, _ENDS, strict=True)),
    ),
    ("ams.txt", "vu_ams"): _lines(
        "Subject Id: X00",
        "R-peak time\tibi_cumulative\tibi\tinterpolated\t",
        *(
            f"30-06-23/14:08:{e / 1000:06.3f}\t{e}\t{r}\tO\t"
            for r, e in zip([0, *RR], [0, *_ENDS], strict=True)
        ),
    ),
    ("sensor.txt", "polar_sensor_logger"): _lines(
        "Phone timestamp;RR-interval [ms]",
        *(f"{_stamp(e - r)};{r}" for r, e in zip(RR, _ENDS, strict=True)),
    ),
    ("move.csv", "movesense"): _lines(
        "Movesense 1234   ", "Average,RRData", *(f"{60000 / r:.1f},{r}" for r in RR)
    ),
    ("flow.csv", "polar_flow"): _lines("duration,offline", *(f"{r},false" for r in RR)),
    ("a.sdf", "firstbeat_sdf"): _lines("[HEADER]", "NOTES=M\xe4kinen", "[CUSTOM1]", *RR),
    ("a.sml", "suunto_sml"): _lines(
        '<?xml version="1.0" encoding="utf-8"?>',
        '<sml xmlns="http://www.suunto.com/schemas/sml"><DeviceLog><R-R>',
        f"<Data>{' '.join(map(str, RR))}</Data></R-R></DeviceLog></sml>",
    ),
    ("A.FIT", "garmin_fit"): fit_file(RR),
    ("big.fit", "garmin_fit"): fit_file(RR, ">"),
    ("a.atr", "wfdb"): wfdb_file(RR),
    ("peaks.csv", "beat_times"): _lines("R peak (s)", *(f"{e / 1000:.3f}" for e in [0, *_ENDS])),
    ("peaks.txt", "beat_times"): _lines(0, *_ENDS),
    ("clock.csv", "beat_times"): _lines("time", *map(_stamp, [0, *_ENDS])),
    ("pairs.txt", "table"): _lines(
        *(f"{e / 1000:.3f}  {r}" for r, e in zip(RR, _ENDS, strict=True))
    ),
    ("a.tsv", "table"): _lines(
        "beat\tHR\tRR", *(f"{i}\t{60000 // r}\t{r}" for i, r in enumerate(RR))
    ),
    ("a.json", "suunto_json"): _lines('{"DeviceLog": {"R-R":', f'{{"Data": {RR}}}}}}}'),
    ("b.json", "json"): _lines(RR),
    ("log.xml", "suunto_moveslink"): _lines("<header></header>", "<IBI>", *RR, "</IBI>"),
    ("vns.txt", "vns_analyse"): _lines("RR-Intervalle - Rohwerte", *(r / 1000 for r in RR)),
    ("hrv.txt", "kubios"): _lines(
        "HRV ANALYSIS RESULTS\nRR INTERVAL DATA and SPECTRUM ESTIMATES,",
        ", Time, RR interval,\n, (s), (s),",
        *(f", {e / 1000}, {r / 1000}," for r, e in zip(RR, _ENDS, strict=True)),
    ),
    ("open.csv", "openhrv"): _lines(
        "event,value,timestamp",
        *(f"IBI,{r},{_stamp(e)}\nHRV,5,{_stamp(e)}" for r, e in zip(RR, _ENDS, strict=True)),
    ),
    ("row.txt", "plain"): _lines(", ".join(map(str, RR))),
    ("a.xlsx", "table"): workbook(
        {"About": [["notes"]], "Data": [["Title"], [], ["id", "RR (ms)"], *(["x", r] for r in RR)]}
    ),
}
