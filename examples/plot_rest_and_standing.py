"""
Rest and standing, with ectopic beats
=====================================

Chapter 7 of Cady's thesis applied the four Fourier algorithms to the RR intervals of a person with
diabetes who sat down and stood up, in the hope of replacing a doctor's editing by hand before HRV
analysis. The whole recording would have taken hours, so he cleaned its first 200 intervals.

This example simulates such a test, so that the truth is known, and follows it through to the LF and
HF power. The two filters change every interval, and so lose LF power. The cleaners change only
outliers, and come nearly as close as :func:`unspike.hrv.correct`, which also knows what a premature
beat and its pause look like. Nothing here is a diagnosis.
"""

import matplotlib.pyplot as plt
import numpy as np

import unspike
from unspike import hrv

rng = np.random.default_rng(0)


def posture(beats: int, mean: float, lf: float, hf: float) -> np.ndarray:
    """RR intervals in ms, with waves of blood pressure at 0.1 Hz and of breathing at 0.25 Hz."""
    seconds = np.arange(beats) * mean / 1000
    phases = 2 * np.pi * np.outer([0.1, 0.25], seconds) + rng.normal(0, 0.15, (2, beats)).cumsum(1)
    return mean + [lf, hf] @ np.sin(phases) + rng.normal(0, 8, beats)


true = np.r_[posture(400, 900, 25, 35), posture(500, 720, 35, 12)]
recorded = true.copy()
early = rng.choice(np.arange(5, len(true) - 5, 4), 30, replace=False)
recorded[early] -= 0.3 * true[early]  # a premature beat, and then its compensatory pause
recorded[early + 1] += 0.3 * true[early]

periods = {"rest": (30, 330), "standing": (390, 690)}
results = {"true": true, "as recorded": recorded}
for method in (
    unspike.repeated_median_filter,
    unspike.biweight_filter,
    unspike.repeated_median_cleaner,
    unspike.biweight_cleaner,
):
    # These assume a stationary series, so each posture is taken apart.
    parts = [method(part, block=199) for part in np.split(recorded, [400])]
    results[method.__name__] = np.concatenate([getattr(part, "values", part) for part in parts])

# Overriding every beat as normal measures the intervals as they are.
as_they_are = {range(len(true)): "normal"}
beats = {name: hrv.correct(rr, overrides=as_they_are) for name, rr in results.items()}
beats["hrv.correct"] = hrv.correct(recorded)
measured = {name: hrv.metrics(own, periods=periods).periods for name, own in beats.items()}

fig = plt.figure(figsize=(9, 6), layout="constrained")
axes = fig.subplot_mosaic([["rr"] * 2, ["rest", "standing"]])
axes["rr"].plot(recorded.cumsum() / 1000, recorded, color="darkgrey", lw=0.7, label="as recorded")
corrected = beats["hrv.correct"].intervals
axes["rr"].plot(corrected.cumsum() / 1000, corrected, color="navy", lw=0.7, label="hrv.correct")
axes["rr"].set(xlabel="seconds", ylabel="RR interval (ms)")
axes["rr"].legend(frameon=False)
rows = np.arange(len(measured))
for period in periods:
    ax = axes[period]
    for shift, band, colour in ((-0.15, "lf", "navy"), (0.15, "hf", "orange")):
        powers = [own[period][f"{band}_welch"] for own in measured.values()]
        ax.plot(powers, rows + shift, "o", color=colour, label=band.upper())
        ax.axvline(powers[0], color=colour, lw=0.7)
        print(period, band.upper(), dict(zip(measured, np.round(powers).tolist(), strict=True)))
    ax.set(title=period, xscale="log", xlabel="power (ms²)", ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlim(30, 5000)
    ax.set_yticks(rows, measured if period == "rest" else [""] * len(rows))
axes["standing"].legend(frameon=False)
plt.show()
