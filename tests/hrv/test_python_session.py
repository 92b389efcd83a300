"""What a newcomer types: paths, counts, frames, dictionaries and the report."""

import json
import pickle
import re
import warnings
from pathlib import Path

import labelled
import numpy as np
import pandas as pd
import pytest
import simulate_ecg

import unspike
from unspike import hrv, study

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
REPAIRED = ("missed", "extra", "misplaced", "premature")


def sinus(n=600):
    return 800 + 25 * np.sin(np.arange(n) * 1.2) + np.random.default_rng(0).normal(0, 6, n)


def with_artifacts():
    """Two missed beats in a row, an extra one, a misplaced one, and six premature ones."""
    rr = sinus()
    rr[50:52] += -280, 280
    rr[100:103] += -280, -280, 560  # a couplet
    rr[150:156] += np.tile([-280, 280], 3)  # bigeminy
    rr[200:202] += 200, -200
    return np.r_[rr[:300], rr[300:303].sum(), rr[303:400], 300, rr[400] - 300, rr[401:]]


def test_beats_are_counted_and_not_their_intervals():
    rr = with_artifacts()
    result = hrv.correct(rr)
    assert [result.counts[kind] for kind in REPAIRED] == [2, 1, 1, 6]
    assert (result.kinds == "premature").sum() == 11
    assert sum(result.counts.values()) == len(rr) + 2
    assert "2 missed, 1 extra, 1 misplaced, 6 premature" in repr(result)


def test_the_counts_match_a_real_records_labels(data):
    record = next(own for own in labelled.physionet(data / "mitdb") if own.name == "119")
    assert hrv.correct(record.rr).counts["premature"] == record.premature.sum() == 444


def test_the_command_its_json_its_report_and_a_cohort_count_beats(command):
    np.savetxt("rr.txt", with_artifacts(), "%.0f")
    printed = command("hrv", "rr.txt", "-o", ".")[1]
    assert "Corrected beats: 2 missed, 1 extra, 1 misplaced, 6 premature" in printed
    document = json.loads(Path("rr_metrics.json").read_text())
    assert [document["counts"][unit]["premature"] for unit in ("beats", "intervals")] == [6, 11]
    assert document["quality"]["premature"] == 11
    assert "premature (6 beats)" in Path("rr_report.html").read_text("utf-8")
    assert hrv.cohort("rr.txt", "out", table_only=True).to_frame().premature_beats[0] == 6
    again = hrv.correct("rr_corrected.txt").counts
    assert [again[kind] for kind in REPAIRED] == [2, 1, 1, 6]


def test_a_frame_has_a_row_for_each_input_even_if_it_is_nan_or_zero():
    rr = pd.Series(np.insert(with_artifacts(), [20, 30], [np.nan, 0]))
    rr.index += 1000
    result = hrv.correct(rr)
    frame = result.to_frame()
    assert frame.index.equals(rr.index) and frame.kind.equals(result.kinds)
    np.testing.assert_array_equal(frame.interval_ms, rr.replace(0, np.nan))
    assert frame.corrected_intervals[frame.kind == "missed"].tolist() == [3]
    assert (frame.corrected_ms * frame.corrected_intervals).sum() == pytest.approx(rr.sum())
    assert (result.counts["extra"], result.counts["dropout"]) == (2, 1)

    older = object.__new__(hrv.Correction)  # as version 0.3 pickled it
    older.__setstate__({k: v for k, v in vars(result).items() if k != "_inputs"})
    pd.testing.assert_frame_equal(older.to_frame(), frame)


def test_metrics_work_as_a_dictionary_and_name_what_they_have():
    result = hrv.metrics(sinus())
    assert dict(result) == {**result} == result.values
    for name, advice in (("RMSSD", "try 'rmssd'"), ("tinn", "extended=True"), (0, "keys")):
        with pytest.raises(KeyError, match=advice):
            result[name]


@pytest.mark.parametrize("extra", [[-280, 280], [800, 0]])
def test_uncorrected_artifacts_give_a_warning_that_names_the_remedy(extra):
    rr = sinus()
    rr[300:302] += extra
    with pytest.warns(UserWarning, match=r"hrv\.correct") as caught:
        result = hrv.metrics(rr)
    assert caught[0].filename == __file__ and "hrv.correct" in repr(result)
    assert not hrv.metrics(hrv.correct(rr)).notes


def test_deep_breathing_and_a_step_across_a_gap_give_no_warning():
    assert not hrv.metrics(study.tachogram(600, breathing=0.12, seed=0).intervals).notes
    assert not hrv.metrics(np.r_[sinus(), np.nan, sinus() - 300]).notes


def test_the_warning_is_right_on_real_recordings(data):
    said = {True: [], False: []}
    for record in labelled.unseen(data):
        is_sure = record.certainties()[0]
        for start in range(0, min(len(record.rr), 6000) - 300, 300):
            rr, normal = record.rr[start : start + 300], record.normal[start : start + 300]
            steps = np.diff(rr) ** 2
            is_spoilt = (
                normal.mean() > 0.5 and steps.mean() > 2.25 * steps[labelled.both(normal)].mean()
            )
            if is_spoilt or is_sure[start : start + 300].all():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    said[is_spoilt].append(bool(hrv.metrics(rr).notes))
    assert np.mean(said[True]) > 0.9 and np.mean(said[False]) < 0.02


def test_a_method_that_has_no_effect_warns_once_and_is_not_recorded(command):
    with pytest.warns(UserWarning, match="'biweight_filter' has no effect"):
        result = hrv.correct(sinus(), method="biweight_filter")
    assert result.settings["method"] == "beat_model"
    assert hrv.correct(sinus(), method=result.settings["method"]).settings == result.settings
    for name in "ab":
        np.savetxt(f"{name}.txt", sinus(), "%.0f")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        errors = command("hrv", ".", "-o", "out", "--jobs", 1, "--method", "biweight_filter")[2]
    assert errors.count("unspike: warning: The method") == 1


def test_correct_reads_a_path_with_its_own_limits(tmp_path):
    np.savetxt(path := tmp_path / "mouse.txt", with_artifacts() / 8, "%.2f")
    for own in (path, str(path)):
        assert hrv.correct(own, min_interval=30, max_interval=330).counts["missed"] == 2
    with pytest.raises(TypeError, match=r"hrv\.correct\(path\)"):
        hrv.metrics(path)
    with pytest.raises(FileNotFoundError):
        hrv.correct(tmp_path / "absent.txt")


def test_a_pickle_does_not_give_away_the_path(tmp_path):
    np.savetxt(path := tmp_path / "jane_doe.txt", sinus(), "%.0f")
    assert b"jane_doe" not in pickle.dumps(hrv.correct(path))


@pytest.mark.parametrize("name", ["rr.txt", "ecg.edf"])
def test_the_report_is_the_commands_page(command, name):
    np.savetxt("rr.txt", with_artifacts(), "%.0f")
    simulate_ecg.write_example("ecg.edf")
    command("hrv", name, "-o", "out", "--window", 120)
    correction = hrv.correct(name)
    page = hrv.report(correction, "page.html", hrv.metrics(correction, window=120))
    assert page.read_bytes() == next(Path("out").glob("*_report.html")).read_bytes()


def test_a_report_whose_signal_is_gone_says_so(command):
    simulate_ecg.write_example("ecg.edf")
    correction = hrv.correct("ecg.edf")
    Path("ecg.edf").unlink()
    with pytest.warns(UserWarning, match="does not show the signal"):
        assert 'id="signal"' not in hrv.report(correction, "page.html").read_text("utf-8")


def test_a_report_of_an_array_with_gaps(tmp_path):
    rr = pd.Series(np.insert(with_artifacts(), [20, 30], [np.nan, 0]))
    correction = hrv.correct(rr, overrides={range(500, 510): "excluded"})
    page = hrv.report(correction, tmp_path / "page.html").read_text("utf-8")
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert data["overrides"]["runs"] == [[498, 507, "excluded"]] and "has 1 gap" in page


def test_a_report_refuses_what_would_mislead_or_lose_data(command):
    np.savetxt("rr.txt", sinus(), "%.0f")
    correction = hrv.correct("rr.txt")
    with pytest.raises(ValueError, match="it is the input"):
        hrv.report(correction, "rr.txt")
    with pytest.raises(unspike.ArgumentError, match="another recording"):
        hrv.report(correction, "page.html", hrv.metrics(sinus(300)))
    with pytest.raises(TypeError, match=r"result of unspike\.hrv\.correct"):
        hrv.report(correction.original, "page.html")
    assert [path.name for path in Path().iterdir()] == ["rr.txt"]
