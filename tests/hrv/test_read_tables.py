"""A reading must be justified by the rest of the file."""

import numpy as np
import pytest
from support import rows

from unspike import ReadError, study

RR = study.tachogram(300, resolution=4, seed=1).intervals.astype(int)
ENDS = np.cumsum(RR)
PEAKS = np.r_[40, 40 + ENDS // 4]
TIME = np.arange(3000) / 250
PULSE = np.rint(500 + 100 * np.sin(7 * TIME) + 40 * np.sin(14 * TIME + 1))
ECG = (
    1000
    + 300 * np.exp(-(((TIME % 0.8 - 0.4) / 0.012) ** 2))
    + np.random.default_rng(0).normal(0, 2, 3000)
)


def packets(between, brackets="{}"):
    groups = [RR[second == ENDS // 1000] for second in range(ENDS[-1] // 1000 + 1)]
    cells = [brackets.format(between.join(map(str, group))) for group in groups]
    return rows("time,hr,rr", 100 + np.arange(len(cells)), [70] * len(cells), cells)


def long_table(header, kind):
    lines = [header]
    for end, rr in zip(ENDS / 1000, RR, strict=True):
        lines += [f"{end},{kind},{rr}", f"{end},HEART_RATE,70", f"{end},Sensor,Polar H10"]
    return "\n".join(lines)


SAME_BEATS = {
    "samples": (rows("", PEAKS), {"rate": 250}),
    "samples with labels": (
        rows("sample,symbol", [3, *PEAKS], ["+", *"N" * len(PEAKS)]),
        {"rate": 250},
    ),
    "samples and their rate": (rows("---\nFs: 250\ntype: peak\n---", PEAKS), {}),
    "intervals in samples": (rows("rr", RR // 4), {"rate": 250}),
    "a clock in samples": (rows("sample,RR (ms)", PEAKS[1:], RR), {"rate": 250}),
    "times and samples": (
        rows("Time   Sample #  Type", PEAKS / 250, PEAKS, "N" * 301, between="  "),
        {},
    ),
    "times and amplitudes": (rows("time,amplitude", PEAKS / 250, 1 + PEAKS % 7 / 50), {}),
    "times under a code": (rows("0000", PEAKS / 250, "N" * 301, between="  "), {}),
    "marks between beats": (
        rows("time,beat_type", [0, 0.3, *ENDS / 1000], ["N", "", *"N" * 300]),
        {},
    ),
    "a rate first": (rows("250", RR / 1000), {}),
    "a count first": (rows("300", RR), {}),
    "a start first": (rows("1700000000", RR), {}),
    "256ths": (
        rows("time [s],RR_interval [s/256](/api/datatype/18/)", ENDS / 1000, RR * 0.256),
        {},
    ),
    "pressures": (rows("time[min],rri[ms],rr-systolic", ENDS / 6e4, RR, RR / 7), {}),
    "no headings": (rows("", RR / 7, RR, [1] * 300, between="\t"), {}),
    "a commented header": (rows("# power,rr", RR + 1, RR), {}),
    "camel case": (rows("heartRate,rrIntervalMs", RR // 11, RR), {}),
    "thousands": (rows("id,RR (ms)", "a" * 300, (f'"{r:,}.0"' for r in RR)), {}),
    "commas": (packets(",", '"{}"'), {}),
    "bare commas": (packets(","), {}),
    "spaces": (packets(" "), {}),
    "bars": (packets("|"), {}),
    "brackets": (packets(", ", '"[{}]"'), {}),
    "long": (long_table("time,event,value", "InterBeatInterval"), {}),
    "long, with no header": (long_table("", "HEART_RATE_VARIABILITY"), {}),
    "long, by name": (long_table("time,what,value", "x"), {"part": "x"}),
    "one subject": (rows("subject,rr", [1] * 300 + [2] * 300, [*RR + 9, *RR]), {"part": 2}),
    "events": (
        rows(
            "Time  fiSYS  IBI  Artifact\ns  mmHg  s  _TPS\n0,0  [Res] on",
            ENDS / 1000,
            [120] * 300,
            RR / 1000,
            [0] * 300,
            between="  ",
        ).replace(".", ",")
        + "999,0  [Por] STOP!",
        {},
    ),
    "a header twice": (rows("id,rr", "a" * 100, RR[:100]) + rows("id,rr", "a" * 200, RR[100:]), {}),
    "remarks": (
        rows("time,rr", ENDS / 1000, RR)
        .replace("\n", "\nlying down\n", 50)
        .replace("lying down\n", "", 49),
        {},
    ),
    "a note beside one": (rows("", RR).replace("\n", "\tstanding\n", 1).replace("\n", "\t\n"), {}),
}


@pytest.mark.parametrize("name", SAME_BEATS)
def test_the_same_beats(read, name):
    text, options = SAME_BEATS[name]
    recording = read(text, **options)
    np.testing.assert_allclose(recording.intervals, RR)
    assert not len(recording.gaps)


REFUSED = {
    "samples at 250 Hz": (rows("", PEAKS), "--rate"),
    "samples by name": (rows("sample", ENDS), "--rate"),
    "a counter": (rows("", np.delete(np.arange(100, 200), [10, 20, 55])), "too coarse"),
    "a pulse": (rows("", PULSE), "waveform"),
    "an ECG": (rows("", ECG.round()), "waveform"),
    "a named signal": (rows("PPG", RR), "waveform"),
    "a signal's titles": (rows("# ECG\n# sampling frequency: 500", RR), "waveform"),
    "a signal's clock": (rows("time,value", TIME[:300], RR), "waveform"),
    "Empatica's signals": (rows("1600000000\n4", RR / 1000), "waveform"),
    "leads with no clock": (rows("lead I,lead II", ECG, ECG), "waveform"),
    "other values": (rows("time,value", ENDS / 300, RR), "does not keep time"),
    "RMSSD": (long_table("", "variability").replace("variability,", "variability,0.0"), "usual RR"),
    "subjects": (rows("subject,rr", [1] * 150 + [2] * 150, RR), "--part.*'1', '2'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(read, name):
    with pytest.raises(ReadError, match=REFUSED[name][1]):
        read(REFUSED[name][0])


def test_whole_beat_times_are_ms_only_with_a_word(read):
    assert "--rate" in read(rows("", ENDS)).notes[0]
    assert read(rows("", ENDS // 2), unit="ms").intervals.tolist() == (RR[1:] // 2).tolist()


def test_decimal_commas_are_not_two_intervals(read):
    rr = RR + np.random.default_rng(0).integers(1, 1000, len(RR)) / 1000
    text = rows("n,rr", range(300), (f'"{r:.3f}"'.replace(".", ",") for r in rr))
    np.testing.assert_allclose(read(text).intervals, rr)


def test_slow_deep_breathing_is_no_waveform(read):
    rr = np.rint(700 + 150 * np.sin(np.arange(500) * 2 * np.pi / 15))
    assert read(rows("", rr)).intervals.tolist() == rr.tolist()


def test_limits_settle_the_unit(read, command):
    mouse = rows("", RR / 8000)
    np.testing.assert_allclose(read(mouse, min_interval=60, max_interval=200).intervals, RR / 8)
    assert command("hrv", "rr.csv", "--min-interval", 60, "--max-interval", 200)[0] == 0
