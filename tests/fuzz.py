"""Mutates files of every layout for a bounded time: python tests/fuzz.py [SECONDS] [SEED].

Any bytes must give a result or a ReadError. An input that does neither is printed, to be added to
tests/io/test_fuzz.py.
"""

import contextlib
import gzip
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
from scipy.io import savemat
from support import LAYOUTS, RR

from unspike import ReadError, hrv
from unspike.cli._input import load_sheet
from unspike.study._parameters import read_parameters


def _packed():
    npy, mat = io.BytesIO(), io.BytesIO()
    np.save(npy, RR)
    np.savez(npz := io.BytesIO(), rr=RR)
    savemat(mat, {"a": {"rr": RR}, "fs": 1000})
    return [npy.getvalue(), npz.getvalue(), mat.getvalue(), gzip.compress(b"800\n810\n", mtime=0)]


SEEDS = [
    *LAYOUTS.values(),
    *_packed(),
    b"date,x\n" + b"".join(b"%d/1/2024,%d\n" % (day, day**2) for day in (1, 2, 3, 5, 6, 7)),
    b"time,rr\n" + b"".join(b'Mar 5 2024 1:00:0%d PM CET,"500,500"\n' % i for i in range(9)),
    b"Model parameters\nphi_1 0.5\nNbTermes 25\nSensitivity_pos 3\n",
    b"# unspike corrected RR intervals in ms, format 1\n# gap: value 2\n800\n5000\n810\n",
    b'sep=;\nZeit;"RR";x\ns;ms;\n0,8;1.004,5;"a\nb"\n1,6;800;\n',
]
TOKENS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;.:-#[]<>=|\xff'),
    *b"nan inf -inf 1e308 1e-320 0 NA rr time offline 99:99:99 0000-00-00".split(),
    *b"\xef\xbb\xbf \xff\xfe".split(),
    b"9" * 400,
    "\u0663\u00b2\u2028".encode(),
]


def mutate(rng):
    data = bytearray(rng.choice(SEEDS))
    for _ in range(rng.choice([1, 1, 2, 4, 10])):
        at, size, other = (
            rng.randint(0, len(data)),
            rng.choice([0, 1, 1, 3, 20, 1000]),
            rng.choice(SEEDS),
        )
        start = rng.randrange(len(other))
        data[at : at + size] = rng.choice(
            [
                b"",
                rng.choice(TOKENS),
                rng.choice(TOKENS),
                rng.randbytes(1),
                other[start : start + 40],
            ]
        )
    return bytes(data)


def check(data, folder):
    """Returns how many of the three parsers accepted the bytes."""
    path, accepted = folder / "input", 0
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        with contextlib.suppress(ReadError):
            recording = hrv.read(path)
            assert (recording.intervals > 0).all() and np.isfinite(recording.times).all()
            assert (np.diff(recording.times) >= 0).all()
            accepted += 1
        with contextlib.suppress(ReadError):
            sheet = load_sheet(path, None, {})
            assert {len(sheet.cells(i)) for i in range(len(sheet.header))} == {len(sheet.slots)}
            accepted += 1
        with contextlib.suppress(ReadError):
            read_parameters(path)
            accepted += 1
    return accepted


def main(seconds=60, seed=0):
    rng, deadline, tried, found = random.Random(seed), time.monotonic() + seconds, 0, set()
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline:
            data, tried = mutate(rng), tried + 1
            try:
                check(data, Path(folder))
            except Exception as error:
                frame = [
                    f
                    for f in traceback.extract_tb(error.__traceback__)
                    if "site-packages/numpy" not in f.filename
                ][-1]
                if (place := (frame.filename, frame.lineno)) not in found:
                    found.add(place)
                    print(place, repr(error), data[:600], sep="\n  ")
    print(f"{tried} inputs, {len(found)} findings")
    return len(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
