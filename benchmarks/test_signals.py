"""From a raw signal: the detector against the fastest peer, and a day from file to report."""

from functools import partial

import numpy as np
import pytest
import scores
import signals
import simulate_ecg
from timing import best

from unspike import hrv


@pytest.mark.usefixtures("day")
def test_an_hour_of_ecg(benchmark, record):
    from sleepecg import detect_heartbeats

    records = signals.load(scores.DATA / "signals/arrhythmia")[:2]
    hour = np.concatenate([own.samples[: 1800 * 360] for own in records])
    benchmark.pedantic(hrv.detect, [hour, 360])
    ours = [partial(hrv.detect, hour, 360, threads=threads) for threads in (1, 2)]
    theirs, one, two = best(partial(detect_heartbeats, hour, 360), *ours, rounds=15)
    record("hrv.detect: an hour, seconds", one)
    record("hrv.detect, one thread / sleepecg", one / theirs, "lower", 1)
    record("hrv.detect, two threads / sleepecg", two / theirs, "lower", 1)


@pytest.fixture
def edf_files(tmp_path):
    tenth = simulate_ecg.ecg(*simulate_ecg.beats(8640, ventricular=0.01), 8640, 250)
    simulate_ecg.write_edf(tmp_path / "tenth.edf", 250, ECG=tenth)
    simulate_ecg.write_edf(tmp_path / "day.edf", 250, ECG=np.tile(tenth, 10))


@pytest.mark.usefixtures("edf_files")
def test_a_day_of_edf_against_a_release(benchmark, record, command, release):
    ours = partial(command, "hrv", "day.edf")
    benchmark.pedantic(ours)
    ratio = np.divide(*best(ours, partial(ours, PYTHONPATH=release)))
    record("unspike hrv: a day of EDF, now / 63d37a8", ratio, "lower", 2 / 3)


@pytest.mark.usefixtures("edf_files")
def test_a_day_of_edf(benchmark, record, command):
    output, peak = benchmark.pedantic(command, ["hrv", "day.edf"], {"measure_memory": True})
    day, tenth = best(*(partial(command, "hrv", f"{n}.edf") for n in ("day", "tenth")), rounds=3)
    record("unspike hrv: a day of EDF, seconds", day)
    record("unspike hrv: a day of EDF / a tenth", day / tenth, "lower", 11)
    record("unspike hrv: a day of EDF, peak MB", peak, "lower", 500)
    size = (output / "day_report.html").stat().st_size / 1e6
    record("unspike hrv: a day of EDF, MB of report", size, "lower", 15)
