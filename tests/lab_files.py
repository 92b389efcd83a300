"""One simulated recording, in each of the formats that laboratories' equipment writes.

The layouts follow each maker's description. Those that can hold markers have "rest" and "task".
"""

import io
import json
import struct

import numpy as np
import scipy.io.wavfile
from simulate_ecg import beats, ecg, noise, waves
from support import rows

RATE = 200
JOURNAL = b"\x44\x33\x22\x11".ljust(100, b"\0")  # an empty one, which ends an AcqKnowledge file
NAME = "Jane Doe"


class Lab:
    def __init__(self, seconds):
        self.times, is_odd = beats(seconds)
        self.ecg = ecg(self.times, is_odd, seconds, RATE).round(3)
        self.pulse = (
            waves(self.times, "pulse", seconds, RATE) + noise(seconds, RATE, 0.003)
        ).round(4)
        self.breath = noise(seconds, RATE, 0.001).round(4)
        self.clock = np.arange(len(self.ecg)) / RATE
        self.counts = (2000 + 500 * self.ecg).round().astype(int)
        self.marks = {"rest": seconds // 4, "task": seconds // 2}

    def acq(self):
        head = bytearray(2944)
        struct.pack_into("<hiih", head, 0, 0, 42, len(head), 2)
        struct.pack_into("<d", head, 16, 1000 / RATE)
        for number, name in enumerate([b"RSP100C", b"ECG100C"]):
            channel = bytearray(256)
            struct.pack_into("<ih40s", channel, 0, len(channel), number, name)
            struct.pack_into("<iddh", channel, 88, len(self.ecg), 0.001, 0, number)
            struct.pack_into("<h", channel, 250, 1)
            head += channel
        samples = (1000 * np.c_[self.breath, self.ecg]).astype("<i2").tobytes()
        marks = b"".join(
            struct.pack("<ihhhh", at * RATE, 0, 0, 0, len(name)) + name.encode() + b"\0"
            for name, at in self.marks.items()
        )
        types = struct.pack("<6h", 4, 0, 2, 2, 2, 2)
        return bytes(head) + types + samples + struct.pack("<ii", len(marks), 2) + marks + JOURNAL

    def biopac_text(self):
        head = f"{NAME}.acq\n5 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n"
        head += f"min,CH1,CH2,\n,{len(self.ecg)},{len(self.ecg)},"
        return rows(head, (self.clock / 60).round(4), self.breath, self.ecg).encode()

    def biopac_mat(self):
        data = np.c_[self.breath, self.ecg]
        return mat(data=data, isi=5.0, isi_units="ms", labels=["RSP100C", "ECG100C"])

    def labchart_text(self, first=0, stop=None, day=45366.5):
        head = (
            f"Interval=\t0,005 s\nExcelDateTime=\t{day:.16e}\t15.03.24\nTimeFormat=\tStartOfBlock\n"
        )
        head += "ChannelTitle=\tBreathing\tECG\nRange=\t10 V\t2 mV"
        cells = [str(value) for value in self.ecg]
        for name, at in self.marks.items():
            cells[at * RATE] += f"\t#* {name} "
        columns = self.clock - self.clock[first], self.breath, cells
        text = rows(head, *(own[first:stop] for own in columns), between="\t")
        return text.replace(".", ",").encode()

    def labchart_mat(self):
        n = len(self.ecg)
        return mat(
            data=np.r_[self.breath, self.ecg],
            datastart=[[1], [n + 1]],
            dataend=[[n], [2 * n]],
            samplerate=[[RATE], [RATE]],
            titles=["Breathing", "ECG"],
            tickrate=RATE,
            blocktimes=739326.5,
            com=[[-1, 1, at * RATE, 1, k] for k, at in enumerate(self.marks.values(), 1)],
            comtext=[*self.marks],
        )

    def labelled_mat(self):
        header = {"desc": np.array(["Resp", "II"], object), "freq": RATE, "name": NAME}
        return mat(signal=np.c_[self.breath, self.ecg], header=header)

    def mat_73(self):
        import h5py

        with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as content:
            content["data"], content["fs"] = np.array([self.breath, self.ecg]), [[float(RATE)]]
            cells = []
            for name in ("Resp", "ECG"):
                cells.append(
                    content.create_dataset(f"#refs#/{name}", data=[[ord(c)] for c in name])
                )
                cells[-1].attrs["MATLAB_class"] = np.bytes_("char")
            content.create_dataset("labels", data=[[c.ref] for c in cells], dtype=h5py.ref_dtype)
        return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]

    def opensignals_text(self):
        board = {"sensor": ["ECGBIT"], "label": ["A2"], "column": ["nSeq", "I1", "A2"]}
        board |= {"sampling rate": RATE, "date": "2024-3-15", "time": "12:0:0.0", "comments": NAME}
        head = f"# OpenSignals Text File Format\n# {json.dumps({'a': board})}\n# EndOfHeader"
        counter = np.arange(len(self.ecg)) % 16
        return rows(head, counter, 0 * counter, self.counts, between="\t").encode()

    def opensignals_hdf5(self):
        import h5py

        with h5py.File(file := io.BytesIO(), "w") as content:
            content["00:07/raw/channel_1"] = self.counts[:, None]
            content["00:07/raw/channel_1"].attrs.update(sensor="ECG", label="CH1")
            content["00:07"].attrs.update({"sampling rate": RATE, "comments": NAME})
        return file.getvalue()

    def apple_ecg(self):
        values = np.interp(np.arange(0, self.clock[-1], 1 / 511.5), self.clock, 1000 * self.ecg)
        head = f"Namn,{NAME}\nFrekvens,511,5 hertz\n\nAvledning,Avledning I\nEnhet,\u00b5V\n"
        cells = (f"{value:.3f}".replace(".", ",").replace("-", "\u2212") for value in values)
        return rows(head, cells).encode()

    def siemens_pmu(self):
        """With two leads in turn, a comment and triggers."""
        codes = np.c_[(2000 + 500 * self.breath).astype(int), self.counts + 8192].ravel()
        codes = np.insert(codes, np.arange(50, len(codes), 321), 5000)
        stop = 43_200_000 + 5 * len(self.ecg) + 7
        text = f"1 1 2 40 280 5002 LOGVERSION_ECG 1 6002 {' '.join(map(str, codes))} 5003\n"
        return f"{text}LogStartMDHTime:  43200000\nLogStopMDHTime:   {stop}\n6003\n".encode()

    def cmrr(self):
        head = "ScanDate    = 20240315_120000\nLogDataType = PULS\nSampleTime  = 2\n\n"
        head += "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n"
        numbers = np.arange(len(self.pulse))
        triggers = np.where(numbers % 160, "", " PULS_TRIGGER")
        values = (2000 + 900 * self.pulse).astype(int)
        columns = 17_280_000 + 2 * numbers, ["PULS"] * len(numbers), values, triggers
        return rows(head, *columns, between="   ").encode()

    def ishne(self):
        head = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
        struct.pack_into("<4ih40s", head, 10, 0, len(self.ecg), 522, 522, 1, NAME.encode())
        struct.pack_into("<3h6x6h", head, 138, 15, 3, 2024, 12, 0, 0, 2, 2, 3)
        struct.pack_into("<h", head, 272, RATE)
        return bytes(head) + np.c_[1000 * self.breath, self.counts].astype("<i2").tobytes()

    def wav(self, rate=RATE):
        values = np.interp(np.arange(0, self.clock[-1], 1 / rate), self.clock, self.counts)
        scipy.io.wavfile.write(file := io.BytesIO(), rate, values.astype(np.int16))
        return file.getvalue()

    def edf(self):
        import edfio

        marks = [edfio.EdfAnnotation(at, None, name) for name, at in self.marks.items()]
        signals = [edfio.EdfSignal(self.ecg, RATE, label="ECG")]
        patient = edfio.Patient(name=NAME.replace(" ", "_"))
        return edfio.Edf(signals, patient=patient, annotations=marks).to_bytes()

    def xdf(self, kept=slice(None)):
        samples = zip(500 + self.clock[kept], self.ecg[kept], strict=True)
        marks = [(500 + at, name) for name, at in self.marks.items()]
        return xdf(("Markers", 0, marks), ("ECG", RATE, [*samples]))

    def avro(self):
        import fastavro

        def record(name, **fields):
            listed = [{"name": key, "type": kind} for key, kind in fields.items()]
            return {"type": "record", "name": name, "fields": listed}

        def array(kind):
            return {"type": "array", "items": kind}

        bvp = record("B", timestampStart="long", samplingFrequency="float", values=array("float"))
        tags = record("T", tagsTimeMicros=array("long"))
        start = 1_710_504_000 * 10**6
        data = {
            "bvp": {"timestampStart": start, "samplingFrequency": RATE, "values": [*self.pulse]},
            "tags": {"tagsTimeMicros": [start + 10**6 * at for at in self.marks.values()]},
        }
        schema = record("A", rawData=record("R", bvp=bvp, tags=tags))
        fastavro.writer(file := io.BytesIO(), schema, [{"rawData": data}], sync_marker=bytes(16))
        return file.getvalue()

    def parquet(self):
        import pandas as pd

        times = pd.Timestamp("2024-03-15 12:00") + pd.to_timedelta(self.clock, "s")
        events = np.full(len(times), "", object)
        events[[at * RATE for at in self.marks.values()]] = [*self.marks]
        return pd.DataFrame({"time": times, "ecg": self.ecg, "event": events}).to_parquet()

    def json(self):
        return json.dumps({"name": NAME, "fs": RATE, "ecg": {"samples": [*self.ecg]}}).encode()


def mat(**variables):
    scipy.io.savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def xdf(*streams):
    """Each is a type, a rate, and pairs of a time and a number or a text."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def sample(time, value):
        if isinstance(value, str):
            return struct.pack("<BdBB", 8, time, 1, len(value)) + value.encode()
        return struct.pack("<Bdf", 8, time, value)

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (kind, rate, samples) in enumerate(streams, 1):
        form = "string" if isinstance(samples[0][1], str) else "float32"
        fields = {"name": NAME, "type": kind, "channel_count": 1, "nominal_srate": rate}
        info = "".join(f"<{k}>{v}</{k}>" for k, v in (fields | {"channel_format": form}).items())
        owner = struct.pack("<I", number)
        content += chunk(2, owner + f"<info>{info}</info>".encode())
        body = b"".join(sample(*pair) for pair in samples)
        content += chunk(3, owner + struct.pack("<BI", 4, len(samples)) + body)
    return content
