"""The streams: their accuracy, and the cost of a push."""

import labelled
import numpy as np
import pytest
import scores
from timing import best, spiky

import unspike
from unspike import hrv, study


def through(stream, values, *fields):
    parts = stream.push(values), stream.close()
    return [np.concatenate([getattr(part, field) for part in parts]) for field in fields]


def streamed(rr):
    return scores.Outcome(*through(hrv.Stream(), rr, "flagged", "intervals"))


@pytest.mark.usefixtures("day")
def test_beats_as_they_arrive(benchmark, record):
    records = labelled.in_sinus_rhythm(scores.DATA / "mitdb")
    dense = benchmark.pedantic(scores.ectopic, [records, streamed])["dense"]
    stretches = [rr for _, rr in labelled.clean_stretches(scores.DATA / "holter")]
    faults = scores.injected(stretches, streamed)
    mixed = faults["mixed 10%"]
    record("hrv.Stream: mitdb dense, found", dense["found"], "higher", 0.85)
    record("hrv.Stream: mitdb dense, false alarms", dense["false_alarms"], "lower", 0.006)
    record("hrv.Stream: clean segments, flagged", faults["clean"]["flagged"], "lower", 0.003)
    record("hrv.Stream: 10% faults, found", mixed["found"], "higher", 0.97)
    record("hrv.Stream: 10% faults, RMSSD error", mixed["rmssd_error"], "lower", 0.07)
    assert mixed["drift_ms"] < 1e-3


def test_samples_as_they_arrive(benchmark, record):
    data = spiky(20_000, 0.15)
    (live,) = benchmark.pedantic(through, [unspike.Stream(), data.values, "values"])
    errors = [np.mean((y - data.core) ** 2) for y in (live, unspike.clean(data.values).values)]
    record("Stream's error / clean's, AR(2) at 15%", errors[0] / errors[1], "lower", 1.5)


@pytest.mark.parametrize("name", ["Stream", "hrv.Stream"])
def test_one_push(benchmark, record, name):
    if name == "Stream":
        make, values = unspike.Stream, spiky(5000, 0.05).values
    else:
        faulty = study.tachogram(5000, missed=0.01, extra=0.01, premature=0.03, seed=0)
        make, values = hrv.Stream, faulty.intervals

    def pushes():
        stream = make()
        for value in values.tolist():
            stream.push(value)

    benchmark.pedantic(pushes)
    ours, theirs = best(pushes, lambda eleven=values[:11]: [np.median(eleven) for _ in values])
    record(f"{name}: a push / numpy.median of 11", ours / theirs, "lower", 1)
