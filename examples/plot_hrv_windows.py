"""
Follow RMSSD over time
======================

``window=`` makes :func:`unspike.hrv.metrics` measure every five minutes. The strap is loose in
the middle hour, so the uncertainty interval widens there.
"""

import matplotlib.pyplot as plt
import numpy as np

import unspike

rest = unspike.study.tachogram(4200, breathing=0.03, seed=0)
loose = unspike.study.tachogram(4200, breathing=0.015, missed=0.08, extra=0.08, seed=1)
after = unspike.study.tachogram(4200, breathing=0.025, premature=0.005, seed=2)
beats = unspike.hrv.correct(np.r_[rest.intervals, loose.intervals, after.intervals])

windows = [one for one in unspike.hrv.metrics(beats, window=300).windows if "rmssd" in one]
minutes = [(one.start + one.stop) / 120 for one in windows]
low, high = np.transpose([one.bounds["rmssd"] for one in windows])

fig, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
ax.fill_between(minutes, low, high, color="moccasin", label="95% bounds")
ax.plot(minutes, [one["rmssd"] for one in windows], ".-", color="navy", label="RMSSD")
ax.set(xlabel="minutes", ylabel="ms")
fig.legend(loc="outside upper center", ncols=2, frameon=False)
plt.show()
