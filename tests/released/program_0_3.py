"""Written against version 0.3, under which it passes. Never edit it to suit a later one."""

import copy
import dataclasses
import functools
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import unspike
from unspike import detrend, fill, hrv, outliers, smooth, ssa, study

rng = np.random.default_rng(0)
wave = np.sin(np.arange(400) / 9)
level = pd.Series(wave + rng.normal(0, 0.05, 400), pd.date_range("2024-01-01", periods=400))
level.iloc[120] = 9
level.iloc[200:240] = -9999

# A result is an array to NumPy, and so to the next method.
cleaned = unspike.clean(level)
assert cleaned.values.iloc[200:240].isna().all() and "dead" in cleaned.notes[0]
assert unspike.clean(level, dead="keep").values.iloc[220] == -9999
assert np.asarray(cleaned).shape == (400,) and not np.isnan(fill.linear(cleaned).values).any()
assert abs(np.nanmean(detrend.polynomial(cleaned))) < 1e-9
assert unspike.Stream().push(1.0)  # a result is true, even if no sample is settled
rebuilt = unspike.Cleaned(*dataclasses.astuple(cleaned)[:5])
assert rebuilt.notes == () and copy.copy(rebuilt).changed.iloc[120]
angles = (355 + rng.normal(0, 4, 200)) % 360
assert not unspike.clean(angles, circular=360).changed.any()
assert smooth.identify_variances(wave, method="moments").process > 0

# Tables, cubes and pipelines.
table = pd.DataFrame({"a": level, "b": level + 1, "wet": level > 0})
assert unspike.clean(table, axis=0).changed.shape == (400, 3)
assert unspike.clean(table.T.astype(float), axis=1).changed.iloc[0, 120]
by_half = level.groupby(np.arange(400) // 200).apply(unspike.clean)
assert by_half[0].changed.iloc[120]
cube = xr.DataArray(np.stack([level, level]), dims=("site", "time"))
assert outliers.hampel(cube.chunk(site=1), window=7, axis="time").changed[1, 120]
step = pickle.loads(pickle.dumps(functools.partial(unspike.clean, side="high")))
assert step(level).changed.iloc[120]

# A forecast pairs by position with as many values under other labels.
ahead = ssa.SSA(pd.Series(wave[:395]), 30).forecast(5, [0, 1])
assert (pd.Series(wave[395:]) - ahead).abs().max() < 1e-6
assert ahead.index.tolist() == [395, 396, 397, 398, 399] and ahead[0] == ahead.iloc[0]

# Beats from a signal, in Python and from the command.
beat_times = 0.5 + np.cumsum(study.tachogram(200, seed=0).intervals) / 1000
seconds = np.arange(0, beat_times[-1] + 0.5, 1 / 250)
ecg = np.exp(-(((seconds[:, None] - beat_times) / 0.012) ** 2)).sum(axis=1)
recording = hrv.detect(ecg, 250)
assert np.allclose(recording.times, beat_times[1:], atol=0.004) and recording.quality.min() > 0.5
figures = hrv.metrics(hrv.correct(recording), window=60, step=30, threads=1)
assert isinstance(figures.windows, tuple) and figures.windows[1].start == figures.start + 30
assert figures.to_frame()["rmssd"].tolist() == [m["rmssd"] for m in (figures, *figures.windows)]
assert pickle.loads(pickle.dumps(figures)).windows[-1].bounds == figures.windows[-1].bounds
assert dataclasses.asdict(figures)["windows"][0]["values"] == figures.windows[0].values
assert json.loads(json.dumps(figures.values))["sdnn"] == figures["sdnn"]

np.savetxt("ecg.txt", ecg, "%.4f")
command = [sys.executable, "-m", "unspike", "hrv", "ecg.txt", "--rate", "250", "-o", "out"]
subprocess.run([*command, "--method", "biweight_filter"], check=True)
document = json.loads(Path("out/ecg_metrics.json").read_text())
assert document["quality"]["normal"] == 199 and "method" in document["settings"]["correct"]
assert np.allclose(hrv.read("out/ecg_beats.csv").intervals, recording.intervals, atol=0.1)
