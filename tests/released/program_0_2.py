"""Written against version 0.2, under which it passes. Never edit it to suit a later one."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd

import unspike
from unspike import hrv, outliers, predict, smooth, ssa, study

whole = pd.Series(np.sin(np.arange(210) / 4), pd.date_range("2024-01-01", periods=210), name="x")
history, future = whole[:200], whole[200:]

# Forecasts are Series on the future index.
ahead = ssa.SSA(history, 30).forecast(5, [0, 1])
assert ahead.index.equals(future.index[:5]) and ahead.name == "x"
assert ahead["2024-07-19"] == ahead.iloc[0] == ahead[0]
assert (ahead - future[:5]).abs().max() < 1e-6
assert (whole - ahead).dropna().index.equals(ahead.index)
assert pd.concat([history, ahead]).index.equals(whole.index[:205])
assert history[-5:].combine_first(ahead).index.equals(whole.index[195:205])
assert pd.DataFrame({"past": history, "ahead": ahead}).count().tolist() == [200, 5]
assert pd.DataFrame({"future": future, "ahead": ahead}).count().tolist() == [10, 5]
assert ahead.reindex(history.index[:5]).isna().all()
frame = whole.to_frame()
frame["ahead"] = ahead
assert frame["ahead"].dropna().index.equals(ahead.index)
assert predict.fit(history, method="kalman").forecast(history, 2).index.equals(future.index[:2])
noisy = history + np.random.default_rng(0).normal(0, 0.05, 200)
bounded = unspike.forecast(noisy, 10)
assert ((bounded.lower < future) & (future < bounded.upper)).mean() > 0.7

# Results are frozen dataclasses.
spiky = noisy.to_numpy().copy()
spiky[120] = 9
for result in (unspike.clean(spiky, side="high", period=None), outliers.hampel(spiky, window=7)):
    names = [field.name for field in dataclasses.fields(result)]
    assert names[:7] == ["values", "changed", "score", "expected", "sigma", "settings", "notes"]
    assert result.changed[120] and dataclasses.asdict(result)["score"][120] > 5
    assert dataclasses.replace(result, notes=("mine",)).sigma[0] == result.sigma[0]
    assert pickle.loads(pickle.dumps(result)).expected[120] == result.values[120]
smoothed = smooth.exponential(noisy, alpha=0.5)
assert smoothed.sigma.index.equals(noisy.index) and smoothed.settings["alpha"] == 0.5

# Streams.
stream = unspike.Stream()
first = stream.push(spiky[:100])
stream = pickle.loads(pickle.dumps(stream))
changed = np.concatenate(
    [part.changed for part in (first, stream.push(spiky[100:]), stream.close())]
)
assert np.flatnonzero(changed).tolist() == [120]
beats = study.tachogram(600, missed=0.01, seed=0)
live = hrv.Stream()
kinds = np.concatenate([live.push(beats.intervals).kinds, live.close().kinds])
assert (kinds[beats.kinds == "missed"] == "missed").all()

# Heartbeats.
correction = hrv.correct(beats.intervals, overrides={range(10, 20): "excluded"})
assert (correction.kinds[10:20] == "excluded").all() and correction.probability[5] > 0.9
figures = hrv.metrics(correction, periods={"rest": (0, 200)}, extended=True)
low, high = figures.bounds["rmssd"]
assert low <= figures["rmssd"] <= high and "rmssd" in figures.periods["rest"]
assert figures.to_frame()["kind"].tolist() == ["whole", "period"]

noisy.rename_axis("date").to_csv("data.csv")
command = [sys.executable, "-m", "unspike"]
subprocess.run([*command, "forecast", "data.csv", "--steps", "3", "-o", "ahead.csv"], check=True)
assert pd.read_csv("ahead.csv")["date"].tolist() == ["2024-07-19", "2024-07-20", "2024-07-21"]
subprocess.run([*command, "clean", "data.csv", "-o", "clean.csv"], check=True)
assert pd.read_csv("clean.csv").columns[:5].tolist() == [
    "date",
    "x",
    "x_clean",
    "x_changed",
    "x_score",
]
