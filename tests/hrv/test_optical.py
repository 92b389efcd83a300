import metric_scores
import numpy as np
import pytest
from support import LAYOUTS

from unspike import hrv, study

SINUS = study.tachogram(1500, breath_length=5, seed=0).intervals


def jittered(noise):
    return SINUS + np.diff(noise * np.random.default_rng(0).normal(size=1501))


def test_noise_that_varies_along_the_recording_is_taken_out():
    rr = jittered(np.where(np.arange(1501) < 700, 4, 16))
    truth, plain = hrv.metrics(SINUS, window=300), hrv.metrics(hrv.correct(rr), window=300)
    optical = hrv.metrics(hrv.correct(rr, sensor="optical"), window=300)
    assert plain.windows[-1]["rmssd"] > 1.6 * truth.windows[-1]["rmssd"]
    for found, true in zip(optical.windows, truth.windows, strict=True):
        assert found["rmssd"] == pytest.approx(true["rmssd"], rel=0.2)
        assert found.bounds["rmssd"][0] < true["rmssd"] < found.bounds["rmssd"][1]
    assert optical["lf_welch"] == pytest.approx(plain["lf_welch"], rel=0.03)


def test_a_sensor_without_noise_loses_little():
    found = hrv.metrics(hrv.correct(SINUS, sensor="optical"))
    for name in ("rmssd", "hf_welch", "sdnn"):
        assert found[name] == pytest.approx(hrv.metrics(SINUS)[name], rel=0.1)


def test_plain_noise_gets_a_note_unless_the_sensor_was_named(command):
    assert hrv.correct(SINUS).notes == hrv.correct(jittered(16), sensor="ecg").notes == ()
    np.savetxt("rr.txt", jittered(16))
    assert "--sensor optical" in command("hrv", "rr.txt")[1]
    assert "--sensor optical" not in command("hrv", "rr.txt", "--sensor", "optical")[1]


def test_a_format_that_is_always_optical_says_so(tmp_path):
    (tmp_path / "IBI.csv").write_bytes(LAYOUTS["IBI.csv", "empatica"])
    recording = hrv.read(tmp_path / "IBI.csv")
    assert hrv.correct(recording).settings["sensor"] == "optical"
    assert hrv.correct(recording, sensor="ecg").settings["sensor"] == "ecg"


def test_wearables_beside_an_ecg(data):
    found = metric_scores.wearables(data / "wearables")
    assert found["wrong"] <= 0.08
    assert found["right"] >= 0.38
    assert found["silent"] <= 0.28
