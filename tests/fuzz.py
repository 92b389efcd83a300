"""Mutates files of every layout for a bounded time: python tests/fuzz.py [SECONDS] [SEED].

Any bytes must give a result or a ReadError. An input that does neither is printed, to be added to
tests/io/test_fuzz.py.
"""

import contextlib
import gzip
import io
import json
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
from lab_files import Lab
from scipy.io import savemat
from support import LAYOUTS, RR, health_export, rows

from unspike import ReadError, hrv
from unspike.cli._input import load_sheets
from unspike.hrv._readers.events import read_bids_events
from unspike.hrv._readers.period_table import read_periods
from unspike.study._parameters import read_parameters

ENDS = np.cumsum(RR)


def _packed():
    npy, mat = io.BytesIO(), io.BytesIO()
    np.save(npy, RR)
    np.savez(npz := io.BytesIO(), rr=RR, t=ENDS)
    savemat(mat, {"a": {"rr": RR, "t": ENDS}, "fs": 1000})
    savemat(old := io.BytesIO(), {"rr": RR, "t": ENDS}, format="4")
    files = [file.getvalue() for file in (npy, npz, mat, old)]
    return [*files, gzip.compress(b"800\n810\n", mtime=0)]


def _loggers():
    ticks = np.arange(0, ENDS[-1], 200)
    latest = np.searchsorted(ENDS, ticks)
    held, is_new = np.take(RR, latest), np.r_[1, np.diff(latest)]
    pairs = [{"t": int(end), "rr": [rr]} for end, rr in zip(ENDS, RR, strict=True)]
    texts = [
        rows("time,rr", ticks, held),
        rows("ibi", np.where(is_new, held, -1)),
        rows("t,ecg,peak", np.arange(60) / 10, np.arange(60) % 7, (np.arange(60) % 9 == 0) * 1),
        rows("sample,rr,rmssd", ENDS[::-1] // 4, RR[::-1], [150] * len(RR)),
        rows("index,rr", range(len(RR)), RR, [1] * len(RR)),
        rows("year,month,x", [2020] * 12, range(12, 0, -1), RR),
        rows(
            "time,x",
            [f"2024-03-31T0{hour}:00+0{1 + hour // 3}:00" for hour in (0, 1, 4, 5)],
            RR[:4],
        ),
        json.dumps({"a": pairs, "b": {"0": [1, 2], "1": None}, "c": [[1, "PT1S"]] * 4}),
        "\n".join(map(json.dumps, pairs)),
        "<!DOCTYPE a [<!ELEMENT b>]><Move><IBI>800 810</IBI></Move>",
        "name,start,stop\nrest,19.03.2024 10:00:10,19.03.2024 10:01:10\n",
    ]
    return [*map(str.encode, texts), health_export(RR[:3])]


def _signals():
    lab = Lab(4)
    texts = ["biopac_text", "labchart_text", "opensignals_text", "apple_ecg", "siemens_pmu", "cmrr"]
    others = ["biopac_mat", "labchart_mat", "labelled_mat", "ishne", "wav", "edf", "json"]
    # A header is a small part of a file, so most of these have only a few rows.
    short = [getattr(lab, name)()[:700] for name in texts]
    short += [lab.labchart_text(190, 210) * 2, b"1600000000.0\n64.0\n1\n2\n3\n5\n"]
    return short + [getattr(lab, name)() for name in texts + others]


SEEDS = [
    *_signals(),
    b"onset\tduration\ttrial_type\n10\t120\trest\n150\tn/a\ttask\n",
    *LAYOUTS.values(),
    *_packed(),
    *_loggers(),
    b"date,x\n" + b"".join(b"%d/1/2024,%d\n" % (day, day**2) for day in (1, 2, 3, 5, 6, 7)),
    b"time,rr\n" + b"".join(b'Mar 5 2024 1:00:0%d PM CET,"500,500"\n' % i for i in range(9)),
    b"Model parameters\nphi_1 0.5\nNbTermes 25\nSensitivity_pos 3\n",
    b"# unspike corrected RR intervals in ms, format 1\n# gap: value 2\n800\n5000\n810\n",
    b"# unspike beats, format 1\ntime_s,label,quality,gap\n1,,,\n1.8,V,0.9,\n9,,,a\n",
    b"time,ecg\n" + b"".join(b"%d,%d\n" % (10 * i, 99 * (i % 70 == 9) + i % 4) for i in range(400)),
    b'sep=;\nZeit;"RR";x\ns;ms;\n0,8;1.004,5;"a\nb"\n1,6;800;\n',
]
TOKENS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;.:-#{}[]<>=|\xff'),
    *b"nan inf -inf 1e308 1e-320 0 NA rr time offline 99:99:99 0000-00-00".split(),
    *b"\xef\xbb\xbf \xff\xfe".split(),
    b"9" * 400,
    "\u0663\u00b2\u2028".encode(),
]


def mutate(rng):
    data = bytearray(rng.choice(SEEDS))
    for _ in range(rng.choice([1, 1, 2, 4, 10])):
        at, size, other = (
            rng.randint(0, min(len(data), rng.choice([600, len(data)]))),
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
    """Returns how many of the four parsers accepted the bytes."""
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
            (sheet,), _ = load_sheets(path, None, None, {})
            assert {len(sheet.cells(i)) for i in range(len(sheet.header))} == {len(sheet.slots)}
            for column in sheet.timeline.layouts if sheet.timeline else ():
                assert len(sheet.timeline.cells(column, sheet.slots)) == len(sheet.slots)
            accepted += 1
        with contextlib.suppress(ReadError):
            read_bids_events(path)
        for reader in (read_parameters, read_periods):
            with contextlib.suppress(ReadError):
                reader(path)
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
