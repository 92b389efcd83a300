"""Draws the pictures in docs/images."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import simulate_ecg
from playwright.sync_api import sync_playwright

import unspike
from unspike import denoise, detrend, fill, outliers, smooth, ssa, study
from unspike.cli import main

IMAGES = Path(__file__).parents[1] / "docs/images"
T = np.arange(600)
NOISE = np.random.default_rng(0).normal(size=600)


def gallery(name, y, truth, methods, shown=slice(None), part="values"):
    columns = 2 if len(methods) in (2, 4) else 3
    rows = -(-len(methods) // columns)
    page, axes = plt.subplots(
        rows,
        columns,
        figsize=(10.5, 2.1 * rows + 0.3),
        sharex=True,
        sharey=True,
        layout="constrained",
    )
    for ax in axes.flat[len(methods) :]:
        ax.remove()
    for ax, (title, method) in zip(axes.flat, methods.items(), strict=False):
        result = method(y)
        ax.plot(T[shown], y[shown], ".", color="#a9b1bd", markersize=3, label="input")
        ax.plot(T[shown], truth[shown], color="#e69f00", linewidth=1.8, label="truth")
        ax.plot(
            T[shown],
            getattr(result, part, result)[shown],
            color="#1f4e8c",
            linewidth=1,
            label="result",
        )
        ax.set_title(title, fontsize="medium")
    page.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    page.savefig(IMAGES / f"{name}.png", dpi=80)


def named(module, *skipped):
    prefix = module.__name__.removeprefix("unspike.")
    return {
        f"{prefix}.{name}": getattr(module, name) for name in module.__all__ if name not in skipped
    }


def draw_methods():
    resonant = study.autoregression(600, [1.85, -0.97], noise=0.2, seed=3)
    spiky = study.contaminate(resonant, 0.05, sigma=8, seed=1).values
    spiky[300:308] += 10 * NOISE[:8]
    four = {
        name: getattr(unspike, name)
        for name in unspike.__all__
        if name.endswith(("_filter", "_cleaner"))
    }
    gallery(
        "outliers",
        spiky,
        resonant,
        {"clean": unspike.clean} | four | named(outliers),
        slice(250, 370),
    )

    waves = np.sin(T / 4) + 0.6 * np.cos(T / 13)
    gappy = np.where((abs(T - 300) < 15) | (abs(T - 260) < 3), np.nan, waves + 0.05 * NOISE)
    gallery("fill", gappy, waves, named(fill), slice(240, 350))

    shape = np.sin(T / 12) + 1.5 * (T % 150 > 90)
    hum = np.roll(NOISE, 77)
    unmix = {
        "denoise.ica (with a second channel)": lambda y: denoise.ica(
            [y, shape - 0.6 * hum], axis=1
        ).values[0]
    }
    gallery("denoise", shape + 0.3 * hum, shape, named(denoise, "ica") | unmix, slice(150, 400))

    trend = 3 * np.sin(T / 170) + T / 150
    methods = named(detrend) | {
        "detrend.seasonal": lambda y: (fit := detrend.seasonal(y)).trend - fit.season
    }
    gallery(
        "detrend", trend + np.sin(2 * np.pi * T / 24) + 0.3 * NOISE, trend, methods, part="trend"
    )

    walk = np.roll(NOISE, 99).cumsum()
    gallery(
        "smooth",
        walk + 3 * NOISE,
        walk,
        {"smooth.running_mean": smooth.running_mean, "smooth.exponential": smooth.exponential},
        slice(0, 250),
    )

    def continued(method, y):
        return np.r_[np.full(500, np.nan), method(y[:500])]

    growth = np.exp(T / 330) + 0.4 * np.sin(T / 6)
    forecasts = {
        "forecast": partial(continued, lambda y: unspike.forecast(y, 100).values),
        "SSA.forecast, recurrent": partial(continued, lambda y: ssa.SSA(y).forecast(100)),
        "SSA.forecast, vector": partial(
            continued, lambda y: ssa.SSA(y).forecast(100, method="vector")
        ),
        "ssa.exponential (the growth alone)": partial(
            continued, lambda y: ssa.exponential(y, steps=100).forecast
        ),
    }
    gallery(
        "forecast",
        np.where(T < 500, growth + 0.3 * NOISE, np.nan),
        growth,
        forecasts,
        slice(350, 600),
    )

    core = study.autoregression(600, [0.9], seed=2)
    predictors = {
        f"predict.Predictor, contamination {share}": unspike.predict.Predictor(
            [0.9], contamination=share
        ).predict
        for share in (0, 0.05)
    }
    gallery(
        "predict", study.contaminate(core, 0.05, seed=4).values, core, predictors, slice(0, 120)
    )
    unspike.predict.AR1Performance(0.4).plot()[0].figure.savefig(IMAGES / "kazakos.png", dpi=80)


def draw_report(folder):
    """The top of the report on two simulated hours, as a browser shows it."""
    faults = {"missed": 0.003, "extra": 0.003, "premature": 0.008, "resolution": 1}
    rest, task, after = (
        study.tachogram(
            n, mean_interval=mean, breathing=depth, variability=depth, seed=n, **faults
        ).intervals
        for n, mean, depth in ((2400, 950, 0.03), (3600, 620, 0.01), (2800, 860, 0.024))
    )
    task[1500:1750] *= np.exp(np.random.default_rng(0).normal(0, 0.25, 250))
    for part, last in ((task, rest), (after, task)):  # the rate changes over two minutes
        part *= 1 + (np.median(last[-20:]) / np.median(part[:20]) - 1) * np.exp(
            -np.arange(len(part)) / 90
        )
    ends = np.cumsum([part.sum() / 1000 for part in (rest, task, after)])
    np.savetxt(folder / "session.txt", np.r_[rest, task, after], "%.0f")
    periods = zip(("rest", "task", "recovery"), np.r_[0, ends[:-1] + 120], ends, strict=True)
    (folder / "periods.csv").write_text("".join(f"{n},{a:.0f},{b:.0f}\n" for n, a, b in periods))
    main(["hrv", f"{folder}/session.txt", "--periods", f"{folder}/periods.csv", "-o", str(folder)])
    photograph(folder / "session_report.html", "report.png", 830)


def draw_signal(folder):
    simulate_ecg.write_example(folder / "ecg.edf")
    main(["hrv", f"{folder}/ecg.edf", "-o", str(folder)])
    photograph(folder / "ecg_report.html", "signal.png", 740, "#next")


def photograph(report, name, height, *buttons):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": height})
        page.goto(report.as_uri())
        for button in buttons:
            page.click(button)
        page.evaluate("drawTachogram()")
        page.screenshot(path=IMAGES / name)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    draw_methods()
    with tempfile.TemporaryDirectory() as folder:
        draw_report(Path(folder))
        draw_signal(Path(folder))
        main(["study", "-o", folder])
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, IMAGES / f"study_{picture.name}")
