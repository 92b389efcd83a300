import ctypes
import gc
import os
import sys

from unspike.cli import main

# New objects between collections. Importing makes some 100,000, and none of them is garbage.
_COLLECT_AFTER = 200_000
# glibc's mallopt. Left alone it keeps the freed arrays of a long recording, in a heap for each
# thread. These are M_ARENA_MAX, M_MMAP_THRESHOLD and M_TRIM_THRESHOLD.
_ALLOCATOR = {-8: 1, -3: 6 * 2**20, -1: 16 * 2**20}


def run() -> int:
    """The command as a process of its own, which may therefore tune the interpreter."""
    if sys.argv[1:2] in (["hrv"], ["clean"]):
        # These use no BLAS, whose idle threads would spin against the kernels' own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting in _ALLOCATOR.items():
            mallopt(*setting)
    gc.set_threshold(_COLLECT_AFTER)
    status = main()
    gc.freeze()  # or the interpreter would search everything for garbage as it ends
    return status


if __name__ == "__main__":
    sys.exit(run())
