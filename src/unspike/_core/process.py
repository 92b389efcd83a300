"""Tunes a process that runs nothing but unspike. The library never does this to its caller's."""

import ctypes
import gc
import sys

# New objects between collections. Importing makes some 100,000, and none of them is garbage.
_COLLECT_AFTER = 200_000
# glibc's mallopt. Left alone it keeps the freed arrays of a long recording, in a heap for each
# thread. These are M_ARENA_MAX, M_MMAP_THRESHOLD and M_TRIM_THRESHOLD.
_ALLOCATOR = {-8: 1, -3: 6 * 2**20, -1: 16 * 2**20}

is_ours = False


def take_over() -> None:
    global is_ours
    is_ours = True
    gc.set_threshold(_COLLECT_AFTER)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting in _ALLOCATOR.items():
            mallopt(*setting)
