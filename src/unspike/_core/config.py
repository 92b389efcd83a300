"""What this installation runs on."""

import numpy as np

from unspike import __version__
from unspike._core.threads import thread_count
from unspike._kernels import base


def show_config() -> None:
    """Print the version, the instruction set in use and the default number of threads.

    ``UNSPIKE_SIMD`` (avx512, avx2 or portable) overrides the instruction set, and
    ``UNSPIKE_THREADS`` the number of threads. Neither changes any result.
    """
    print(f"unspike {__version__} (NumPy {np.__version__})")
    print(f"instruction set: {base.instruction_set()} (of {', '.join(base.instruction_sets())})")
    print(f"threads: {thread_count(None)}")
