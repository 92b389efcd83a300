"""Writes a simulated day of beats, with faults, to the given file."""

import sys
from pathlib import Path

import numpy as np

from unspike import study

path = Path(sys.argv[1])
path.parent.mkdir(parents=True, exist_ok=True)
day = study.tachogram(100_000, missed=0.002, extra=0.002, misplaced=0.001, premature=0.004, seed=0)
np.savetxt(path, day.intervals, "%.0f", header="rr_ms", comments="")
