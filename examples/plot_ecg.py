"""
Find the beats in an ECG
========================

:func:`unspike.hrv.detect` takes the raw samples. Here they drift and hum, and for ten seconds a
lead is off. That segment becomes a gap, and no beat is invented in it.
"""

import matplotlib.pyplot as plt
import numpy as np

import unspike

rate = 250
t = np.arange(60 * rate) / rate
true_beats = unspike.study.tachogram(80, seed=0).intervals.cumsum() / 1000
since_beat = t[:, None] - true_beats
qrs_complexes = np.exp(-0.5 * (since_beat / 0.012) ** 2)
t_waves = 0.3 * np.exp(-0.5 * ((since_beat - 0.26) / 0.045) ** 2)
ecg = (qrs_complexes + t_waves).sum(axis=1)
ecg += 0.3 * np.sin(1.4 * t) + 0.05 * np.sin(2 * np.pi * 50 * t)
ecg += np.random.default_rng(0).normal(0, 0.02, len(t))
ecg[(t > 25) & (t < 35)] = 0

recording = unspike.hrv.detect(ecg, rate)
print(len(recording.intervals), "intervals; the gap:", *recording.gap_reasons)

fig, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 4), layout="constrained")
above.plot(t, ecg, color="navy", linewidth=0.6)
above.set(ylabel="ECG (mV)")
below.plot(recording.times, recording.intervals, "o", color="darkorange")
below.set(xlim=(12, 48), xlabel="seconds", ylabel="RR interval (ms)")
plt.show()
