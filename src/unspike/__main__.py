import gc
import os
import sys

from unspike._core import process
from unspike.cli import main


def run() -> int:
    """The command as a process of its own, which may therefore tune the interpreter."""
    if sys.argv[1:2] in (["hrv"], ["clean"]):
        # These use no BLAS, whose idle threads would spin against the kernels' own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    process.take_over()
    status = main()
    gc.freeze()  # or the interpreter would search everything for garbage as it ends
    return status


if __name__ == "__main__":
    sys.exit(run())
