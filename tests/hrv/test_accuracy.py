"""Guards the accuracy on real recordings that docs/accuracy.md reports."""

import pytest
import scores

pytest.importorskip("wfdb")


def test_real_premature_beats(data):
    excerpts = scores.ectopic(data / "mitdb", scores.ours)
    days = scores.ectopic(data / "holter", scores.ours)
    for found, (least, alarms) in (
        (excerpts["sparse"], (0.85, 0.002)),
        (excerpts["dense"], (0.85, 0.004)),
        (days["sparse"], (0.91, 0.004)),
    ):
        assert found["found"] >= least
        assert found["false_alarms"] <= alarms
    assert excerpts["sparse"]["rmssd_error"] <= 0.02
    assert excerpts["dense"]["rmssd_error"] <= 0.06


def test_injected_faults(data):
    found = scores.injected(data / "holter", scores.ours)
    assert found.pop("clean")["flagged"] <= 0.003
    for case, result in found.items():
        least, error = {"mixed 10%": (0.97, 0.05), "mixed 20%": (0.93, 0.15)}.get(
            case, (0.99, 0.015)
        )
        assert result["found"] >= least
        assert result["rmssd_error"] <= error
        assert result["drift_ms"] < 1e-3


def test_atrial_fibrillation_is_reported_and_not_repaired(data):
    assert scores.fibrillation(data / "mitdb")["unusable"] > 0.85
