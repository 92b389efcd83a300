"""Written against version 0.1, under which it passes. Never edit it to suit a later one."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import unspike
from unspike import denoise, detrend, fill, hrv, outliers, predict, smooth, ssa, study

wave = np.sin(np.arange(205) / 4)
history = pd.Series(wave[:200], pd.date_range("2024-01-01", periods=200), name="level")
truth = pd.Series(wave[200:])

# Forecasts are arrays, whatever the input was.
for ahead in (
    ssa.SSA(history, 30).forecast(5, [0, 1]),
    ssa.SSA(history.reset_index(drop=True), 30).forecast(5, [0, 1], "vector"),
    predict.Predictor([2 * np.cos(0.25) * 0.9999, -0.9998], contamination=0).forecast(history, 5),
):
    frame = pd.DataFrame({"truth": truth})
    frame["ahead"] = ahead
    frame.loc[:, "again"] = 2 * ahead
    frame = frame.assign(error=ahead - frame["truth"], other_way=frame["truth"] - ahead)
    assert len(pd.DataFrame({"truth": truth, "ahead": ahead}).dropna()) == 5
    frame["truth"] -= ahead
    assert not frame.isna().any().any() and len(frame) == 5
    assert frame[["truth", "error", "other_way"]].abs().max().max() < 0.01
    assert np.sqrt(np.mean((ahead - truth) ** 2)) < 0.01
    assert np.allclose(np.maximum(truth, ahead), truth, atol=0.01)
    assert (truth < ahead + 1).all()
    assert pd.Series(ahead, index=list("abcde"))["e"] == ahead[-1] == ahead[4]
    assert pd.DataFrame({"ahead": ahead}, index=list("abcde"))["ahead"]["a"] == ahead[0]
    assert ahead.reshape(-1, 1).shape == (5, 1) and len(np.concatenate([history, ahead])) == 205
growth = ssa.exponential(pd.Series(2.0 ** np.arange(10)), steps=2).forecast
assert np.allclose(pd.Series([1024, 2048]) / growth, 1)

# Series results.
noisy = history + np.random.default_rng(0).normal(0, 0.05, 200)
spiky = noisy.copy()
spiky.iloc[[50, 120]] = 9, np.nan
cleaned = unspike.clean(spiky)
assert cleaned.changed[cleaned.changed].index.tolist() == spiky.index[[50, 120]].tolist()
assert (cleaned.values - history).abs().max() < 0.3 and cleaned.score.iloc[50] > 10
assert (cleaned.sigma > 0).all() and cleaned.settings["max_gap"] == 10
table = unspike.clean(np.c_[spiky, noisy], axis=0)
assert table.values.shape == (200, 2) and table.changed.sum(axis=0).tolist() == [2, 0]
assert outliers.hampel(spiky.fillna(0).to_numpy(), window=7).changed[50]
assert abs(fill.linear(spiky).values.iloc[120] - history.iloc[120]) < 0.2
assert abs(detrend.polynomial(noisy + np.arange(200), degree=1).values.mean()) < 0.1
assert (denoise.butterworth(noisy).values - history).std() < 0.05
smoothed = smooth.running_mean(noisy, window=5)
assert np.allclose(smoothed.values + smoothed.residual, noisy) and len(smoothed.sigma) == 200
assert unspike.biweight_cleaner(spiky.fillna(0)).changed.iloc[50]

# Heartbeats, from Python and from the command.
beats = study.tachogram(600, missed=0.01, seed=0)
np.savetxt("rr.txt", beats.intervals, "%.0f")
recording = hrv.read("rr.txt")
correction = hrv.correct(recording)
assert correction.flagged[beats.kinds == "missed"].all() and correction.flagged.mean() < 0.03
assert abs(correction.intervals.sum() - recording.intervals.sum()) < 1
figures = hrv.metrics(correction, window=120)
assert 10 < figures["rmssd"] < 60 and len(figures.windows) >= 3
subprocess.run([sys.executable, "-m", "unspike", "hrv", "rr.txt", "-o", "out"], check=True)
assert json.loads(Path("out/rr_metrics.json").read_text())["metrics"]["rmssd"] == figures["rmssd"]
assert len(hrv.read("out/rr_corrected.txt").intervals) == len(correction.intervals)
assert [row["status"] for row in hrv.cohort(["rr.txt"], "cohort").rows()] == ["ok"]

# Intervals beside the beats' sample numbers.
np.savetxt("two.csv", np.c_[recording.intervals / 1000, np.rint(250 * recording.times)], "%g", ",")
assert np.allclose(hrv.read("two.csv").intervals, recording.intervals)
