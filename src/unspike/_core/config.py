"""What this installation runs on."""

import numpy as np

from unspike import __version__
from unspike._core.threads import thread_count
from unspike._kernels.base import workspace


def show_config() -> None:
    """Print the version, the instruction set in use and the default number of threads.

    ``UNSPIKE_SIMD`` (avx512, avx2, neon or portable) overrides the instruction set, and
    ``UNSPIKE_THREADS`` the number of threads. Neither changes any result.
    """
    print(f"unspike {__version__} (NumPy {np.__version__})")
    available = ", ".join(workspace.instruction_sets())
    print(f"instruction set: {workspace.instruction_set()} (of {available})")
    print(f"threads: {thread_count(None)}")
