"""Downloads the PhysioNet records behind the heartbeat tables, and builds the excerpts: make data.

Each download must match its database's own SHA256SUMS.txt. Each result is then compared with
data_files.txt, which has the start of the SHA-256 of every file that the published results came
from, taken before any compression.
"""

import argparse
import gzip
import hashlib
import os
import re
import sys
import urllib.request
from pathlib import Path

import numpy as np
import wfdb
from data_folder import CACHE

SERVER = "https://physionet.org/files"
LISTING = Path(__file__).with_name("data_files.txt")
_VERSION = "1.0.0"
_TIMEOUT = 60  # s
_BEATS = list("NLRBAaJSVrFejnE/fQ?")
# Where the beats are not in the .atr file. Rhythms are there, except in slpdb, which has none.
_BEAT_ENDINGS = {"afdb": "qrs", "slpdb": "ecg"}


class Downloads:
    def __init__(self, server, folder):
        self.server, self.folder, self.checksums = server, folder, {}

    def _get(self, database, name):
        address = f"{self.server}/{database}/{_VERSION}/{name}"
        try:
            with urllib.request.urlopen(address, timeout=_TIMEOUT) as response:
                return response.read()
        except OSError as error:
            raise ValueError(f"could not download {address}: {error}") from None

    def file(self, database, name):
        """A file is put in the cache only once it is whole and has the right checksum."""
        path = self.folder / database / name
        if not path.exists():
            if database not in self.checksums:
                lines = self._get(database, "SHA256SUMS.txt").decode().splitlines()
                self.checksums[database] = {line.split()[-1]: line[:64] for line in lines if line}
            content = self._get(database, name)
            if hashlib.sha256(content).hexdigest() != self.checksums[database].get(name):
                raise ValueError(f"{database}/{name} does not match its checksum; run this again")
            _write(path, content)
        return path

    def annotations(self, database, record, ending):
        self.file(database, f"{record}.hea")  # it gives the sampling rate
        path = self.file(database, f"{record}.{ending}")
        return wfdb.rdann(str(path.with_suffix("")), ending)


def _write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    os.replace(partial, path)


def excerpt(downloads, database, record, hour):
    """Each interval, with the label and the rhythm of the beat that ends it. The hour is counted
    from the first beat, and holds the intervals that lie wholly within it; None is all of them."""
    marks = downloads.annotations(database, record, _BEAT_ENDINGS.get(database, "atr"))
    is_beat = np.isin(marks.symbol, _BEATS)
    samples, labels = marks.sample[is_beat], np.array(marks.symbol)[is_beat]
    if database == "afdb":  # its beats were found automatically, and were not classified
        labels[:] = "Q"
    noted = downloads.annotations(database, record, "atr") if database == "afdb" else marks
    changes = [k for k, note in enumerate(noted.aux_note) if note.startswith("(")]
    names = np.array(["", *(noted.aux_note[k].strip("(\0") for k in changes)])
    rhythms = names[np.searchsorted(noted.sample[changes], samples, "right")]
    kept = slice(None) if hour is None else (samples - samples[0]) // (3600 * marks.fs) == hour
    intervals = (np.diff(samples[kept]) * 1000 / marks.fs).tolist()
    rows = map("{},{},{}\n".format, intervals, labels[kept][1:], rhythms[kept][1:])
    return ("rr_ms,label,rhythm\n" + "".join(rows)).encode()


def content_of(name, downloads):
    if match := re.fullmatch(r"labelled/(\w+)/(\w+?)(?:_h(\d\d))?\.csv\.gz", name):
        return excerpt(downloads, match[1], match[2], match[3] and int(match[3]))
    folder, file = name.split("/")
    return downloads.file(f"{file[:3]}2db" if folder == "holter" else folder, file).read_bytes()


def fetch(listed, cache, server):
    """Writes the listed files into the cache's data folder, and returns the names of those that
    differ from the listed checksums."""
    downloads, different = Downloads(server, cache / "downloads"), []
    for number, (name, checksum) in enumerate(listed.items(), 1):
        print(f"{number} of {len(listed)}: {name}", flush=True)
        content = content_of(name, downloads)
        if not hashlib.sha256(content).hexdigest().startswith(checksum):
            different.append(name)
        packed = gzip.compress(content, mtime=0) if name.endswith(".gz") else content
        _write(cache / "building" / name, packed)
    # Only a complete set gets the name under which the tests and benchmarks look for it.
    if not (cache / "data").exists():
        (cache / "building").rename(cache / "data")
    for name in listed if (cache / "building").exists() else ():
        (cache / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(cache / "building" / name, cache / "data" / name)
    return different


def listed_files():
    return dict(line.split() for line in LISTING.read_text().splitlines())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", default=SERVER, help="or a mirror with the same layout")
    try:
        different = fetch(listed_files(), CACHE, parser.parse_args().server)
    except ValueError as error:
        sys.exit(str(error))
    print(f"The recordings are in {CACHE / 'data'}.")
    if different:
        print("These differ from the files behind the published results:", *different, sep="\n  ")
