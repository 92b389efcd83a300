"""Against the tools that people use now, with accuracy beside time."""

import bottleneck
import labelled
import numpy as np
import pytest
import scores
from scipy.ndimage import median_filter
from timing import best, spiky

import unspike
from unspike._core.autoregression import Autoregression


def scipy_hampel(y, window=7):
    """The usual shortcut, which takes each deviation from its own sample's median."""
    median = median_filter(y, window)
    return np.where(abs(y - median) > 4.4478 * median_filter(abs(y - median), window), median, y)


def bottleneck_hampel(y, window=7):
    def centred(x):
        return bottleneck.move_median(np.pad(x, window // 2, "reflect"), window)[window - 1 :]

    median = centred(y)
    return np.where(abs(y - median) > 4.4478 * centred(abs(y - median)), median, y)


METHODS = {
    "hrv.correct": lambda rr: unspike.hrv.correct(rr, threads=2).intervals,
    "clean": lambda rr: unspike.clean(rr, threads=2).values,
    "outliers.hampel": lambda rr: unspike.outliers.hampel(rr, window=7).values,
    "SciPy Hampel": scipy_hampel,
    "bottleneck Hampel": bottleneck_hampel,
    "NeuroKit2, iterated": lambda rr: np.diff(scores.fixpeaks(rr)[1]),
    "NeuroKit2": lambda rr: np.diff(scores.fixpeaks(rr, iterative=False)[1]),
}


def test_a_day_of_beats(benchmark, record, day):
    benchmark.pedantic(METHODS["hrv.correct"], [day], rounds=3)
    times = {
        name: best(lambda m=method: m(day), rounds=2 if "NeuroKit2" in name else 7)[0]
        for name, method in METHODS.items()
    }
    stretches, rng = (
        [rr for _, rr in labelled.clean_stretches(scores.DATA / "holter")],
        np.random.default_rng(0),
    )
    faulty = [
        scores.with_faults(rr, ["missed", "extra", "shifted"], 0.1, rng)[0] for rr in stretches
    ]
    for name, method in METHODS.items():
        ours = name in ("hrv.correct", "clean")
        errors = [
            abs(scores.rmssd(method(y)) / scores.rmssd(rr) - 1)
            for y, rr in zip(faulty, stretches, strict=True)
        ]
        record(f"day: {name}, seconds", times[name])
        record(
            f"day: NeuroKit2 / {name}",
            times["NeuroKit2"] / times[name],
            *(("higher", 12) if ours else ()),
        )
        record(f"RMSSD error at 10% faults: {name}", np.median(errors), "lower" if ours else None)


def test_additive_outliers(benchmark, record):
    for share in (0, 0.05, 0.15, 0.3):
        data = spiky(100_000, share)
        model = Autoregression(np.array([0.75, -0.5]), 1, 0)
        outputs = {
            "clean": unspike.clean(data.values).values,
            "oracle": model.interpolate(data.values, data.outliers)[0],
        }
        hampels = (unspike.outliers.hampel(data.values, window=w).values for w in (5, 7, 15, 31))
        outputs["best Hampel"] = min(
            hampels, key=lambda y, core=data.core: np.mean((y - core) ** 2)
        )
        for name, output in outputs.items():
            record(f"error at {share:.0%}: {name}", np.mean((output - data.core) ** 2))
        for name in unspike.fourier.__all__:
            if name.endswith(("_filter", "_cleaner")):
                curve = unspike.study.contamination_curve(
                    getattr(unspike, name), shares=[share], runs=300
                )
                record(f"error at {share:.0%}: {name}, n=101", curve.errors.mean(), "lower")
    benchmark.pedantic(unspike.clean, [data.values])


def sample_entropy(rr):
    return unspike.hrv.features([rr], correct=False, names="sample_entropy")["sample_entropy"][0]


def test_sample_entropy(benchmark, record, day):
    import neurokit2

    found = []
    benchmark.pedantic(sample_entropy, [day])
    theirs = best(
        lambda: found.append(neurokit2.entropy_sample(day, tolerance=0.2 * day.std(ddof=1))[0]),
        rounds=1,
    )[0]
    assert sample_entropy(day) == pytest.approx(found[0])
    record(
        "day, sample entropy: NeuroKit2 / ours",
        theirs / best(lambda: sample_entropy(day))[0],
        "higher",
        30,
    )
    # At 128 Hz there are few distinct templates. Dithered, there are no two alike.
    dithered = day + np.random.default_rng(0).uniform(-4, 4, len(day))
    for name, rr in (("128 Hz", day), ("1 ms", dithered.round()), ("unrounded", dithered)):
        lengths = len(rr) // np.array([8, 4, 2, 1])
        times = best(*(lambda n=n, rr=rr: sample_entropy(rr[:n]) for n in lengths), rounds=3)
        record(f"day, sample entropy at {name}: seconds", times[-1])
        record(
            f"sample entropy at {name}: exponent",
            np.polyfit(np.log(lengths), np.log(times), 1)[0],
            "lower",
        )


def test_the_figures_of_a_day(benchmark, record, day):
    beats = unspike.hrv.correct(day)
    benchmark.pedantic(unspike.hrv.metrics, [beats])
    options = {"usual": {}, "with windows": {"window": 300}, "extended": {"extended": True}}
    jobs = [lambda o=o: unspike.hrv.metrics(beats, **o) for o in options.values()]
    correction, *times = best(lambda: unspike.hrv.correct(day), *jobs, rounds=2)
    for name, time in zip(options, times, strict=True):
        record(f"day: hrv.metrics, {name} / hrv.correct", time / correction, "lower")
