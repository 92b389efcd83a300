"""`make data`, against a server on the loopback address."""

import gzip
import hashlib
import io
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

wfdb = pytest.importorskip("wfdb")
fetch_data = pytest.importorskip("fetch_data")


class Mirror:
    """A folder with PhysioNet's layout, and the requests that were made of it."""

    def __init__(self, root):
        self.root, self.requests = root, []

    def folder(self, database):
        (folder := self.root / database / "1.0.0").mkdir(parents=True, exist_ok=True)
        return folder

    def annotate(self, database, record, ending, rate, samples, symbols, notes=None):
        folder = self.folder(database)
        (folder / f"{record}.hea").write_text(f"{record} 0 {rate} 0\n")
        wfdb.wrann(
            record, ending, np.array(samples), symbols, aux_note=notes, write_dir=str(folder)
        )
        self.list_checksums(database)

    def list_checksums(self, database):
        folder = self.folder(database)
        lines = [
            f"{hashlib.sha256(p.read_bytes()).hexdigest()} {p.name}\n" for p in folder.iterdir()
        ]
        (folder / "SHA256SUMS.txt").write_text("".join(lines))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    own = Mirror(tmp_path / "server")

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            own.requests.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=own.root)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        own.fetch = partial(fetch_data.fetch, cache=tmp_path / "cache", server=address)
        yield own
        server.shutdown()


def built(tmp_path, name):
    return gzip.decompress((tmp_path / "cache/data" / name).read_bytes()).decode()


def test_an_hour_is_counted_from_the_first_beat_and_afdb_has_its_rhythms_apart(mirror, tmp_path):
    hour = 3600 * 250
    beats = [100, hour + 50, hour + 100, hour + 300, hour + 450, 2 * hour + 100]
    mirror.annotate("afdb", "04043", "qrs", 250, beats, ["N"] * 6)
    mirror.annotate("afdb", "04043", "atr", 250, [10, hour + 400], ["+", "+"], ["(N", "(AFIB"])
    name = "labelled/afdb/04043_h01.csv.gz"
    expected = "rr_ms,label,rhythm\n800.0,Q,N\n600.0,Q,AFIB\n"
    assert mirror.fetch({name: hashlib.sha256(expected.encode()).hexdigest()[:16]}) == []
    assert built(tmp_path, name) == expected


def test_a_second_run_downloads_nothing_and_a_difference_is_named(mirror, tmp_path):
    mirror.annotate("svdb", "801", "atr", 128, [1, 60, 129, 200], ["N", "~", "V", "N"])
    mirror.annotate("chf2db", "chf201", "ecg", 128, [1, 129], ["N", "N"])
    listed = {"labelled/svdb/801.csv.gz": "", "holter/chf201.ecg": "0123"}
    assert mirror.fetch(listed) == ["holter/chf201.ecg"]
    mirror.requests.clear()
    assert (mirror.fetch(listed), mirror.requests) == (["holter/chf201.ecg"], [])
    assert built(tmp_path, "labelled/svdb/801.csv.gz").split()[1:] == ["1000.0,V,", "554.6875,N,"]


def test_a_damaged_or_absent_download_leaves_nothing_behind(mirror, tmp_path):
    mirror.annotate("mitdb", "100", "atr", 360, [1, 361], ["N", "N"])
    (mirror.folder("mitdb") / "100.atr").write_bytes(b"cut short")
    with pytest.raises(ValueError, match=r"100\.atr does not match its checksum"):
        mirror.fetch({"mitdb/100.hea": "", "mitdb/100.atr": ""})
    with pytest.raises(ValueError, match=r"could not download .*101\.atr.*404"):
        mirror.fetch({"mitdb/101.atr": ""})
    assert not [*tmp_path.glob("cache/**/*.atr"), *tmp_path.glob("cache/data")]


def test_the_listing_is_that_of_the_real_recordings(data):
    for name, checksum in fetch_data.listed_files().items():
        content = (data / name).read_bytes()
        content = gzip.decompress(content) if name.endswith(".gz") else content
        assert hashlib.sha256(content).hexdigest().startswith(checksum), name


@pytest.mark.parametrize("name", ["ltafdb/39_h00", "slpdb/slp02a_h00", "svdb/801"])
def test_a_real_excerpt_is_rebuilt_from_its_beats(data, mirror, name):
    path = f"labelled/{name}.csv.gz"
    table = pd.read_csv(
        io.BytesIO(gzip.decompress((data / path).read_bytes())), keep_default_na=False
    )
    database, record = name.removesuffix("_h00").split("/")
    rate, ending = (250, "ecg") if database == "slpdb" else (128, "atr")
    samples = 1 + np.r_[0, np.rint(table.rr_ms * rate / 1000).cumsum()].astype(int)
    notes = ["", *(f"({rhythm}" if rhythm else "" for rhythm in table.rhythm)]
    mirror.annotate(database, record, ending, rate, samples, ["N", *table.label], notes)
    assert mirror.fetch({path: fetch_data.listed_files()[path]}) == []
