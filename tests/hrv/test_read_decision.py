"""What a file is taken to hold, and whether the advice in each refusal works."""

import json
import re
from pathlib import Path

import columns
import numpy as np
import pytest
from lab_files import RATE, Lab
from scipy import signal
from simulate_ecg import beats, ecg
from support import health_export, rows

from unspike import ReadError, study
from unspike.hrv._readers.contents import Columns
from unspike.hrv._readers.decision import decide
from unspike.hrv._readers.headings import headings_of
from unspike.hrv._readers.request import Request
from unspike.io._cells import Cells
from unspike.io._table import Table

LAB = Lab(40)
TRUE = 1000 * np.diff(LAB.times)
RR = study.tachogram(600, seed=0).intervals.round()
RNG = np.random.default_rng(0)
PULSE = (400 + 300 * LAB.pulse).round().astype(int)


def band(low, high, rate=1000, seconds=20):
    sections = signal.butter(2, [low, high], "band", fs=rate, output="sos")
    y = signal.sosfilt(sections, RNG.normal(size=seconds * rate))
    return y / y.std()


def reading(values):
    table = Table.of_cells([""], [Cells.of_numbers(values, whole=True)])
    try:
        return decide(Columns(table), headings_of(table)[0], Request(), []).kind
    except ReadError as error:
        return "samples" if "--rate" in str(error) else str(error)


@pytest.mark.parametrize("ramp", [[0.6, 0.95], [0.1, 0.4, 0.7, 0.9, 0.98]])
def test_a_sensor_s_first_samples_do_not_hide_its_waveform(ramp):
    counts = 140_000 - 600 * LAB.pulse[:: RATE // 25]
    assert reading(np.r_[140_000 * np.array(ramp), counts].round()) == "samples"


def test_every_real_list_of_intervals_is_taken_for_one(data):
    forms = (np.asarray, np.rint, lambda rr: (rr / 1000).round(3))
    lists = columns.interval_lists(data)
    wrong = [name for name, rr in lists for form in forms if reading(form(rr)) != "intervals"]
    assert (len(lists) > 500, wrong) == (True, [])


@pytest.mark.parametrize("bits", [None, *columns.CONVERTER_BITS])
def test_no_real_signal_is_taken_for_intervals(data, bits):
    signals = columns.sampled_signals(data)
    wrong = [
        (own.subject, own.name)
        for own in signals
        for first in [own.samples[:50_000]]
        if reading(columns.as_counts(first, bits) if bits else first * 1.0) != "samples"
    ]
    assert (len(signals) > 600, wrong) == (True, [])


OTHER_SIGNALS = {
    "muscle": 512 + 20 * band(20, 400) * (1 + 5 * (band(0.1, 1) > 0)),
    "brain": 2048 + 200 * band(1, 30),
    "breathing": 700 + 200 * band(0.2, 0.3) + RNG.normal(size=20_000),
    "skin": 400 + 40 * band(0.01, 0.2),
}


@pytest.mark.parametrize("name", OTHER_SIGNALS)
@pytest.mark.parametrize("rate", [None, 1000])
def test_another_signal_is_refused(read, name, rate):
    with pytest.raises(ReadError, match="waveform"):
        read(rows("", OTHER_SIGNALS[name].round().astype(int)), rate=rate)


@pytest.mark.parametrize(
    "values",
    [
        np.full(500, 800),
        np.tile([790, 810], 300),
        np.repeat([1000, 600, 800], 200),
        800 + 50 * np.sin(np.arange(1000) / 2),
        800 + 50 * np.sin(np.arange(1000) / 8),
        RNG.normal(800, 40, 5000),
        RNG.uniform(600, 1000, 300),
    ],
)
def test_made_up_intervals_are_intervals(read, values):
    assert len(read(rows("", values.round())).intervals) == len(values)


def test_the_note_gives_the_reading_and_its_evidence(read):
    assert "RR intervals, because they vary as heartbeats do" in read(rows("", RR)).notes[0]
    (note,) = read(rows("", 5 * np.arange(len(PULSE)), PULSE)).notes
    assert "timestamps are too close" in note
    assert "a pulse wave at 200 Hz, by the shape of its beats" in note


def test_the_user_s_word_outranks_the_file_s(read):
    titled = rows("# sampling rate: 100\nppg", LAB.counts)
    recording = read(titled, rate=RATE, sensor="ecg", column="ppg")
    assert (recording.sensor, np.std(recording.intervals - TRUE) < 1) == ("ecg", True)
    assert read(rows("time,ecg", LAB.clock * 2, LAB.ecg), rate=RATE).times[-1] < 40
    assert read(rows("time,value", LAB.clock, LAB.ecg), sensor="optical").sensor == "optical"


@pytest.mark.parametrize(
    ("name", "sensor"), [("ECG red", "ecg"), ("ABP", "optical"), ("R", "optical")]
)
def test_what_a_channel_s_name_says(read, name, sensor):
    values = LAB.ecg if sensor == "ecg" else PULSE
    assert read(rows(f"time,{name}", LAB.clock, values)).sensor == sensor


ENDS = np.cumsum(RR)
# A file that is refused, the flag that its error offers, and the intervals that it holds.
REMEDIES = {
    "a bare ECG": (rows("", LAB.counts), "--rate 200", TRUE),
    "a bare pulse wave": (rows("", PULSE), "--rate 200", TRUE),
    "an ECG under another name": (rows("time,emg", LAB.clock, LAB.ecg), "--column emg", TRUE),
    "intervals as smooth as a signal": (
        rows("", smooth := (800 + 100 * np.sin(np.arange(3000) / 90)).round()),
        "--unit ms",
        smooth,
    ),
    "sample numbers": (rows("", (ENDS // 4).astype(int)), "--rate 250", 4 * np.diff(ENDS // 4)),
    "two lists": (rows("a,b", RR, RR[::-1]), "--column a", RR),
    "a mouse's intervals": (rows("", RR / 8), "--unit ms", RR / 8),
    "a clock that goes back": (rows("time,rr", ENDS % 200_000, RR), "--ignore-times", RR),
    "two subjects": (rows("subject,rr", np.arange(600) // 300, RR), "--part 1", RR[300:]),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_following_the_remedy_gives_the_right_beats(command, name):
    content, remedy, intervals = REMEDIES[name]
    Path("a.csv").write_text(content)
    status, _, error = command("hrv", "a.csv")
    assert status == 1
    assert re.search("--[a-z-]+", error) and remedy.split()[0] in error
    limits = ["--min-interval", "50", "--max-interval", "300"] * ("mouse" in name)
    found = json.loads(command("hrv", "a.csv", *remedy.split(), *limits, "--json")[1])
    assert found["quality"]["intervals"] == len(intervals)
    assert found["metrics"]["mean_nn"] == pytest.approx(intervals.mean(), rel=0.002)


def packets(fault, share, count):
    order = np.arange(count)
    chosen = np.random.default_rng(1).random(count) < share
    if fault == "swapped":
        firsts = np.flatnonzero(chosen[:-2] & (order[:-2] % 2 == 1))
        order[firsts], order[firsts + 1] = firsts + 1, firsts
        return order
    return order[~chosen] if fault == "lost" else order.repeat(1 + chosen)


@pytest.mark.parametrize("stamps", ["each sample", "each packet", "delayed"])
@pytest.mark.parametrize(("rate", "size"), [(250, 20), (130, 73), (1000, 50)])
@pytest.mark.parametrize(
    ("fault", "share"), [("lost", 0.03), ("repeated", 0.03), ("repeated", 0.3), ("swapped", 0.3)]
)
def test_faulty_packets_of_samples_give_only_true_intervals(read, stamps, rate, size, fault, share):
    times, is_odd = beats(60)
    y = ecg(times, is_odd, 60, rate).round(3)
    order = packets(fault, share, len(y) // size)
    numbers = (order[:, None] * size + np.arange(size)).ravel()
    late = np.random.default_rng(2).exponential(0.1 * size, len(y)) * (stamps == "delayed")
    places = numbers if stamps == "each sample" else numbers // size * size + late[numbers // size]
    found = read(rows("timestamp,ecg", (1.7e12 + 1000 * places / rate).astype(int), y[numbers]))
    ends = abs(times - found.times[:, None]).argmin(axis=1)
    assert abs(found.intervals - 1000 * np.diff(times)[ends - 1]).max() < 6
    assert bool(len(found.gaps)) == (fault == "lost")
    assert len(found.intervals) > (0.5 if fault == "lost" else 0.97) * len(times) - 1
    assert "By the timestamps" in found.notes[0]


def test_losses_that_the_timestamps_cannot_place_get_a_note(read):
    kept = RNG.random(len(LAB.ecg)) > 0.03
    arrivals = np.maximum.accumulate(LAB.clock + RNG.exponential(0.03, len(LAB.clock)))
    notes = read(rows("time,ecg", arrivals[kept].round(3), LAB.ecg[kept])).notes
    assert "lost" in notes[0]


def test_swapped_rows_of_intervals_are_put_in_order(read):
    order = packets("swapped", 0.2, len(RR))
    assert read(rows("time,rr", ENDS[order], RR[order])).intervals.tolist() == RR.tolist()


def test_a_packet_of_samples_in_each_row(read):
    blocks = LAB.counts.reshape(-1, 50)
    found = read(rows("", 250 * np.arange(len(blocks)), *blocks.T, between=" "))
    assert np.std(found.intervals - TRUE) < 1


def test_a_packet_s_intervals_in_several_columns(read):
    firsts = np.flatnonzero(np.arange(600) % 3 < 2)
    seconds = np.where(firsts % 3 == 1, np.roll(RR, -1)[firsts], 0)
    found = read(rows("time,rr1,rr2", ENDS[firsts] + seconds, RR[firsts], seconds))
    assert found.intervals.tolist() == RR.tolist()


def test_a_held_interval_whose_sign_changes_at_each_beat(read):
    latest = ENDS.searchsorted(np.arange(0, ENDS[-1], 56))
    assert read(rows("RtoR", RR[latest] * (-1) ** latest)).intervals.tolist() == RR.tolist()


def test_a_mark_for_a_lead_that_is_off_is_a_gap(read):
    cells = np.where((LAB.clock > 18) & (LAB.clock < 21), "!", LAB.counts.astype(str))
    assert len(read(rows("", cells), rate=RATE).gaps) == 1


def test_an_apple_health_export_that_is_cut_short_gets_a_note(read):
    whole = health_export(RR[:60])
    assert not any("cut short" in note for note in read(whole).notes)
    assert "cut short" in read(whole[: whole.rindex(b"</Health")]).notes[0]


@pytest.mark.parametrize("titles", ["Name,Jane Doe\nBorn,1980\nrr", "Jane Doe", "# Jane Doe,1\nrr"])
def test_a_name_in_the_titles_is_in_no_result(command, titles):
    Path("a.csv").write_text(rows(titles, RR))
    status, output, _ = command("hrv", "a.csv", "-o", "out")
    assert status == 0
    assert all("Jane" not in text for text in (output, *map(Path.read_text, Path("out").iterdir())))
