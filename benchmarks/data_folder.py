"""Where the tests, the benchmarks and the training find the real recordings."""

import os
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "unspike"
_BESIDE = Path(__file__).resolve().parents[2] / "shared/data"
# `make data` fills the cache with some of the sets; the other two folders should have them all.
DATA = Path(os.environ.get("UNSPIKE_DATA") or (_BESIDE if _BESIDE.is_dir() else CACHE / "data"))
