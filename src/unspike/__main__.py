import gc
import os
import sys

from unspike.cli import main

# New objects between collections. Importing makes some 100,000, and none of them is garbage.
_COLLECT_AFTER = 200_000


def run() -> int:
    """The command as a process of its own, which may therefore tune the interpreter."""
    if sys.argv[1:2] in (["hrv"], ["clean"]):
        # These use no BLAS, whose idle threads would spin against the kernels' own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_COLLECT_AFTER)
    status = main()
    gc.freeze()  # or the interpreter would search everything for garbage as it ends
    return status


if __name__ == "__main__":
    sys.exit(run())
