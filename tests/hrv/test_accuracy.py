"""Guards the accuracy on real recordings that docs/accuracy.md reports."""

import labelled
import numpy as np
import pytest
import scores

from unspike import hrv

pytest.importorskip("wfdb")


def test_real_premature_beats(data):
    excerpts = scores.ectopic(data / "mitdb", scores.fitted)
    days = scores.ectopic(data / "holter", scores.fitted)
    for found, (least, alarms) in (
        (excerpts["sparse"], (0.85, 0.002)),
        (excerpts["dense"], (0.88, 0.004)),
        (days["sparse"], (0.91, 0.004)),
    ):
        assert found["found"] >= least
        assert found["false_alarms"] <= alarms
    assert excerpts["sparse"]["rmssd_error"] <= 0.02
    assert excerpts["dense"]["rmssd_error"] <= 0.06


def test_injected_faults(data):
    found = scores.injected(data / "holter", scores.fitted)
    assert found.pop("clean")["flagged"] <= 0.003
    for case, result in found.items():
        least, error = {"mixed 10%": (0.98, 0.05), "mixed 20%": (0.98, 0.05)}.get(
            case, (0.99, 0.015)
        )
        assert result["found"] >= least
        assert result["rmssd_error"] <= error
        assert result["drift_ms"] < 1e-3


def test_atrial_fibrillation_is_reported_and_not_repaired(data):
    kinds = [
        hrv.correct(record.rr).kinds[record.rhythm[1:] == "fibrillation"]
        for record in labelled.physionet(data / "mitdb")
    ]
    assert np.mean(np.concatenate(kinds) == "unusable") > 0.85


def test_patients_in_surgery(data):
    found = scores.surgery(data / "vitaldb", scores.fitted)
    assert found["found"] >= 0.94
    assert found["clear_missed"] <= 0.002
    assert found["false_alarms"] <= 0.008
    assert found["smooth_alarms"] <= 0.0005
    assert found["fibrillation_passed"] <= 0.05
    assert found["rmssd_within"] >= 0.62


def test_deep_sinus_arrhythmia_is_left_alone(data):
    found = scores.healthy(data / "sinus", scores.fitted)
    assert found["rest"]["flagged"] <= 0.015
    assert found["rest"]["worst"] <= 0.08
    assert found["rest"]["rmssd_within"] >= 0.75
    assert found["dog"]["worst"] <= 0.05
    assert found["task"]["flagged"] <= 0.002
    assert all(group["found"] >= 0.9 for group in found.values())


def test_the_probability_is_calibrated_on_subjects_that_were_held_out(data):
    records = labelled.vitaldb(data / "vitaldb") + labelled.in_sinus_rhythm(data / "mitdb")
    counts, said, seen = np.transpose([*scores.calibration(records, scores.held_out).values()])
    assert (np.diff(seen) > 0).all()
    assert np.average(abs(said - seen), weights=counts) < 0.015
    assert abs(said - seen).max() < 0.15
