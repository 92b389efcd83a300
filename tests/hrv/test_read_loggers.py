"""Tables whose rows are not one beat each, and clocks that no heading names."""

import numpy as np
import pytest
from support import rows

from unspike import ReadError, hrv, study

RR = study.tachogram(300, resolution=1, seed=0).intervals.astype(int)
ENDS = np.cumsum(RR)
GAPPED = ENDS + 30_000 * (np.arange(300) >= 150)
UNIX = 1_700_000_000_000


def ticks(rate, jitter=0, rr=RR):
    """A logger's times in ms, and the latest beat at each."""
    ends = np.cumsum(rr)
    times = np.arange(ends[0], ends[-1] + 1000 / rate, 1000 / rate)
    times += np.random.default_rng(0).uniform(0, jitter, len(times))
    return times.round().astype(int), np.searchsorted(ends, times, "right") - 1


@pytest.mark.parametrize("rate", [4, 5, 25, 130])
@pytest.mark.parametrize("grain", [None, 1, 1000])
def test_a_held_interval_is_one_beat(read, rate, grain):
    times, latest = ticks(rate, jitter=40 / rate)
    clock = UNIX + times // grain * grain if grain else times % 7
    recording = read(rows("timestamp,rr" if grain else "ecg,rr", clock, RR[latest]))
    assert (recording.intervals.tolist(), len(recording.gaps)) == (RR.tolist(), 0)
    assert "--every-row" in recording.notes[0]


def test_equal_beats_are_told_from_one_that_is_held(read):
    coarse = np.rint(RR / 16).astype(int) * 16
    assert np.mean(np.diff(coarse) == 0) > 0.15
    held = read(rows("rr", coarse[ticks(25, rr=coarse)[1]]))
    assert held.intervals.tolist() == coarse.tolist()[: len(held.intervals)]
    assert len(held.intervals) >= 299 and read(rows("rr", coarse)).notes == ()


def test_a_value_that_is_held_through_a_dropout_leaves_a_gap(read):
    latest = ticks(5)[1]
    recording = read(rows("rr", RR[np.where((latest > 100) & (latest < 130), 100, latest)]))
    assert (len(recording.intervals), recording.gaps.tolist()) == (271, [101])
    assert recording.times[-1] == pytest.approx(ENDS[-1] / 1000, abs=2)


@pytest.mark.parametrize(("rate", "scale"), [(1, 1), (1, 1.5), (2, 1), (0.2, 1)])
def test_a_slow_logger_that_skips_or_repeats_beats_is_refused(read, rate, scale):
    rr = np.rint(scale * RR)
    times, latest = ticks(rate, jitter=40, rr=rr)
    text = rows("timestamp,rr", UNIX + times, rr[latest])
    with pytest.raises(ReadError, match=r"fixed rate.*--every-row"):
        read(text)
    assert len(read(text, every_row=True).intervals) == len(times)


def test_held_values_with_no_clock_get_a_note(read):
    assert "RMSSD comes out too low" in read(rows("rr", RR[ticks(2)[1]])).notes[0]


@pytest.mark.parametrize("mean", [700, 980, 1000, 1030, 1300])
def test_packets_at_a_fixed_rate_are_beats(read, mean):
    rr = np.rint(RR * mean / RR.mean())
    assert len(read(rows("time,rr", np.cumsum(rr) // 1000, rr)).intervals) == 300


@pytest.mark.parametrize("filler", ["0", "-1", '""', "NaN"])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("lost", [0, 20])
def test_fillers_between_beats_are_no_gaps(read, filler, timed, lost):
    times, latest = ticks(5)
    shown = np.r_[True, np.diff(latest) > 0] & ~((latest >= 100) & (latest < 100 + lost))
    cells = np.where(shown, RR[latest].astype(str), filler)
    recording = read(rows("time_ms,ibi", times, cells) if timed else rows("ibi", cells))
    assert recording.intervals.tolist() == np.delete(RR, range(100, 100 + lost)).tolist()
    assert recording.gaps.tolist() == ([100] if lost else [])


def test_no_real_recording_passes_for_a_loggers_ticks(read, data):
    for path in [*data.glob("mitdb/*.atr"), *data.glob("holter/chf*.ecg")]:
        beats = hrv.read(path)
        for at in range(0, min(len(beats.times), 2000), 500):
            rr, times = beats.intervals[at : at + 500].round(), beats.times[at : at + 500]
            for text in (rows("rr", rr), rows("time,rr", times // 1, rr)):
                found = read(text)
                assert not any("--every-row" in note for note in found.notes), path


@pytest.mark.parametrize(
    "clock",
    [UNIX + GAPPED, GAPPED / 1000, GAPPED * 1000, *(GAPPED * r // 1000 for r in (128, 500))],
)
@pytest.mark.parametrize("header", ["ts,rr", "tiempo,intervalo", "sample,rr", ""])
@pytest.mark.parametrize("order", [1, -1])
def test_a_clock_is_known_by_keeping_time(read, header, clock, order):
    recording = read(rows(header, clock[::order], RR[::order]))
    assert (recording.intervals.tolist(), recording.gaps.tolist()) == (RR.tolist(), [150])
    assert recording.times[-1] == pytest.approx(GAPPED[-1] / 1000, abs=0.1)


def test_a_running_sum_gives_way_to_a_true_clock(read):
    assert read(rows("elapsed,rr,ts", ENDS, RR, UNIX + GAPPED)).gaps.tolist() == [150]


def test_other_quantities_that_rise_or_fall_are_no_clock(read):
    steps = np.arange(300)
    recording = read(rows("distance,rr,charge", steps**1.5 * 9, RR, 90 - steps // 30))
    assert (recording.intervals.tolist(), len(recording.gaps)) == (RR.tolist(), 0)


@pytest.mark.parametrize("scale", [1000, 10**6])
def test_microseconds_and_nanoseconds(read, scale):
    recording = read(rows("timestamp,value", (UNIX + GAPPED) * scale, RR * scale))
    assert (recording.intervals.tolist(), recording.gaps.tolist()) == (RR.tolist(), [150])


def test_large_numbers_need_their_unit(read):
    with pytest.raises(ReadError, match="--unit"):
        read(rows("", RR * 1000))
    assert read(rows("", RR * 1000), unit="us").intervals.tolist() == RR.tolist()


FIGURE = np.random.default_rng(0).uniform(20, 60, 300).round(1)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("window,RR,RMSSD", (range(300), RR, FIGURE)),
        ("RR,RMSSD", (RR // 8 + 700, 40 + RR // 100)),
        ("age,meanRR", (FIGURE // 1, RR)),
        ("HRV_MeanNN,HRV_MedianNN,HRV_SDNN", (RR, RR + 3, FIGURE)),
        ("subject,rr", ([f"S{i}" for i in range(300)], RR)),
        ("date,rr", (np.datetime64("2023-01-01") + np.arange(300), RR)),
    ],
)
def test_a_table_of_figures_is_refused(read, header, columns):
    with pytest.raises(ReadError, match="summary of metrics"):
        read(rows(header, *columns))


def test_beats_beside_a_running_figure_are_read(read):
    running = np.sqrt(np.convolve(np.diff(RR, prepend=RR[0]) ** 2, np.ones(30) / 30)[:300])
    assert read(rows("rr,rmssd", RR, running.round(1))).intervals.tolist() == RR.tolist()


@pytest.mark.parametrize("words", [("0", "1"), ("False", "True"), ("", "1.0")])
@pytest.mark.parametrize("width", [1, 3])
def test_marks_at_the_peaks_of_a_signal(read, words, width):
    peaks, samples = ENDS[:30] // 10, np.arange(ENDS[30] // 10)
    marks, others = (
        np.take(words, np.isin(samples, at[:, None] + np.arange(width)) * 1)
        for at in (peaks, peaks + 25)
    )
    signal, wanted = np.sin(samples).round(2), (10 * np.diff(peaks)).tolist()
    text = rows("ECG_Clean,ECG_T_Peaks,ECG_R_Peaks", signal, others, marks)
    with pytest.raises(ReadError, match="--rate"):
        read(text)
    assert read(text, rate=100).intervals.tolist() == wanted
    assert read(rows("t,y,z", samples / 100, signal, marks)).intervals.tolist() == wanted


@pytest.mark.parametrize("beside", [False, True])
def test_the_pulse_peaks_of_an_embraceplus(read, beside):
    columns = {"file_timestamp": [UNIX // 1000] * 300} if beside else {}
    columns["systolic_peak_timestamp"] = (UNIX + ENDS) * 10**6
    recording = read(rows(",".join(columns), *columns.values()))
    np.testing.assert_allclose(recording.intervals, RR[1:], atol=1e-3)
    assert (recording.sensor, recording.start.year) == ("optical", 2023)
