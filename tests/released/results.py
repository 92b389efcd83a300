"""One object of each public class that can be pickled, and what a user reads from each.

Run under a release, this stores them: python tests/released/results.py
"""

import copy
import dataclasses
import gzip
import inspect
import os
import pickle
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import unspike
from unspike import detrend, fill, fourier, hrv, predict, smooth, ssa, study

HERE = Path(__file__).resolve().parent
Y = np.sin(np.arange(61) / 3) + np.random.default_rng(0).normal(0, 0.1, 61)


def made():
    dated = pd.Series(Y, pd.date_range("2024-01-01", periods=len(Y)), name="level")
    beats = study.tachogram(150, missed=0.02, premature=0.02, seed=0)
    np.savetxt("rr.txt", beats.intervals, "%.0f")
    correction = hrv.correct(hrv.read("rr.txt"))
    found = {
        "cleaned": unspike.clean(dated),
        "filled": fill.autoregressive(np.where(np.arange(len(Y)) == 9, np.nan, Y)),
        "smoothed": smooth.exponential(Y, alpha=0.3),
        "variances": smooth.identify_variances(Y),
        "detrended": detrend.polynomial(Y),
        "spectrum": fourier.robust_spectrum(Y),
        "coefficients": fourier.robust_coefficients(Y),
        "ssa": ssa.SSA(Y, 10),
        "dated ssa": ssa.SSA(dated, 10),
        "exponential": ssa.exponential(dated + 5, steps=3),
        "predictor": predict.Predictor([0.5]),
        "theory": predict.AR1Performance(0.5),
        "tachogram": beats,
        "contaminated": study.contaminate(Y, 0.1, seed=0),
        "sensitivity": study.sensitivity_curve(unspike.clean, Y, shifts=[0, 5]),
        "contamination": study.contamination_curve(unspike.clean, shares=[0, 0.1], runs=2),
        "breakdown": study.breakdown_point(unspike.clean, n=21, runs=1),
        "complexity": study.complexity_fit(unspike.clean, repeats=1),
        "recording": correction.original,
        "correction": correction,
        "stretch": hrv.Stretch(1, 2, "a reason"),
        "metrics": hrv.metrics(correction, window=60),
        "cohort": hrv.Cohort(Path("cohort.csv"), 1, 2, 3),
        "error": unspike.ReadError("a cause"),
    }
    if hasattr(unspike, "forecast"):
        found |= {
            "forecast": unspike.forecast(dated, 3),
            "kalman": predict.KalmanPredictor([0.5]),
            "settled": hrv.Stream().push(beats.intervals),
        }
    if hasattr(hrv, "detect"):
        seconds = np.arange(0, 40, 1 / 128)
        detected = hrv.detect(np.exp(-(((seconds % 0.8 - 0.4) / 0.012) ** 2)), 128)
        found |= {
            "detected": detected,
            "corrected signal": hrv.correct(detected),
            "periods": hrv.metrics(correction, periods={"rest": (0, 100)}, extended=True),
            "hampel": unspike.outliers.hampel(Y, window=5),
            "dated forecast": ssa.SSA(dated, 10).forecast(3),
        }
    return found


def functions():
    """Each public function by its name. A stored pipeline or `partial` holds them in this form."""
    members = [getattr(unspike, name) for name in unspike.__all__]
    return {
        f"{module.__name__}.{name}": pickle.dumps(getattr(module, name), 0)
        for module in (unspike, *filter(inspect.ismodule, members))
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    }


def readable(thing):
    """What its attributes and methods give, as plain Python and NumPy values."""
    if dataclasses.is_dataclass(thing):
        return {f.name: readable(getattr(thing, f.name)) for f in dataclasses.fields(thing)}
    if isinstance(thing, ssa.SSA):
        return readable(
            [thing.singular_values, thing.reconstruct([0, 1]), thing.forecast(3, [0, 1])]
        )
    if hasattr(thing, "predict"):
        return readable([thing.predict(Y), thing.forecast(Y, 2)])
    if isinstance(thing, predict.AR1Performance):
        return [thing.nominal_error, thing.threshold]
    if isinstance(thing, Mapping):
        return {key: readable(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [*map(readable, thing)]
    if isinstance(thing, Exception | Path):
        return str(thing)
    return np.array(thing) if isinstance(thing, pd.Series) else thing


def streams():
    """Each stream halfway, the rest of its input, and the flags that the rest must get."""
    y = np.sin(np.arange(300) / 9) + np.random.default_rng(0).normal(0, 0.05, 300)
    y[[145, 160, 250]] += 3
    beats = study.tachogram(300, missed=0.02, seed=0).intervals
    for stream, values, name in (
        (unspike.Stream(), y, "changed"),
        (hrv.Stream(), beats, "flagged"),
    ):
        stream.push(values[:150])
        saved = copy.deepcopy(stream)
        flags = [getattr(part, name) for part in (stream.push(values[150:]), stream.close())]
        yield saved, values[150:], np.concatenate(flags).tolist()


def store(name, content):
    target = HERE / f"{name}_{unspike.__version__}.pickle.gz"
    target.write_bytes(gzip.compress(pickle.dumps(content), mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        pairs = {name: (pickle.dumps(thing), readable(thing)) for name, thing in made().items()}
    store("results", pairs)
    store("functions", functions())
    if hasattr(unspike, "Stream"):
        store("streams", [*streams()])
