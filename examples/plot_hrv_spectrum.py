"""
What artifacts do to an HRV spectrum
====================================

Each artifact is a spike, and a spike has power at every frequency. With 3% of the beats wrong,
the peaks of blood pressure and breathing are buried. :func:`unspike.hrv.correct` brings
them back.
"""

import matplotlib.pyplot as plt

import unspike

heart = unspike.study.tachogram(2400, missed=0.01, extra=0.01, premature=0.01, seed=0)
everything_is_normal = {range(len(heart.intervals)): "normal"}
versions = {
    "as recorded": (unspike.hrv.correct(heart.intervals, overrides=everything_is_normal), "grey"),
    "true": (unspike.hrv.correct(heart.sinus), "orange"),
    "corrected": (unspike.hrv.correct(heart.intervals), "navy"),
}

fig, ax = plt.subplots(figsize=(9, 3.6), layout="constrained")
for label, (beats, colour) in versions.items():
    figures = unspike.hrv.metrics(beats)
    print(f"{label}: HF power {figures['hf_welch']:.0f} ms²")
    ax.semilogy(*figures.spectra["welch"], color=colour, label=label)
ax.set(xlim=(0.01, 0.4), ylim=(10, 1e5), xlabel="Hz", ylabel="density (ms²/Hz)")
fig.legend(loc="outside upper center", ncols=3, frameon=False)
plt.show()
