"""Guards the accuracy on real recordings that docs/accuracy.md reports."""

import labelled
import numpy as np
import pytest
import scores
import trust_scores

from unspike import hrv

pytest.importorskip("wfdb")


def test_every_goal_is_met_but_those_that_are_listed_as_missed(data):
    results = [*scores.everything(data, scores.fitted)]
    shortfalls = dict(scores.shortfalls(results))
    assert len(shortfalls) == sum(map(len, scores.GOALS.values()))
    assert {goal for goal, by in shortfalls.items() if by > 0} == set(scores.MISSED_GOALS)
    assert max(dict(scores.shortfalls(results, scores.MISSED_GOALS)).values()) <= 0


def test_atrial_fibrillation_is_reported_and_not_repaired(data):
    kinds = [
        hrv.correct(record.rr).kinds[record.rhythm[1:] == "fibrillation"]
        for record in labelled.physionet(data / "mitdb")
    ]
    assert np.mean(np.concatenate(kinds) == "unusable") > 0.85


def test_the_probability_is_calibrated_on_unseen_subjects(data):
    records = labelled.unseen(data)
    counts, said, seen = np.transpose([*scores.calibration(records, scores.fitted).values()])
    assert (np.diff(seen) > 0).all()
    assert np.average(abs(said - seen), weights=counts) < 0.015
    assert abs(said - seen).max() < 0.15


def test_rmssd_and_its_bounds_are_true_of_unseen_subjects(data):
    records = trust_scores.groups(data)["unseen"]
    found = trust_scores.summary([trust_scores.cases(own, trust_scores.unspike) for own in records])
    assert found["right"] >= 0.93
    assert found["misled"] <= 0.03
    assert found["false_alarms"] <= 0.002
    assert found["fibrillation_5min"] <= 0.01
    assert found["fibrillation_30s"] <= 0.03
    assert found["width_median"] <= 0.1
    assert found["width_p90"] <= 0.9
    assert found["start_worst"] <= 0.05
