"""Names binary formats by their first bytes, so that an error can say what to do with each."""

import re

from unspike._core.errors import ReadError

_WAVEFORM = "It holds waveforms; export them as EDF or CSV"
_EXPORT = "Export its data as CSV"
_UNPACK = "Unpack it first; zip and gzip are read as they are"
_NO_DATA = "It holds no table of data"

# The files of signals that `hrv.read` takes: how each begins, or else its ending; and its name.
_SIGNAL_FILES: dict[str, tuple[bytes | str, str]] = {
    "edf": (rb"0 {7}[^\n]{160}\d\d[.:/ ]\d\d|\xffBIOSEMI", "an EDF or BDF file"),
    "ishne": (rb"ISHNE1\.0", "an ISHNE Holter file"),
    "wav": (rb"(RIF[FX]|RF64)....WAVE", "a WAV file"),
    "xdf": (rb"XDF:", "an XDF file"),
    "empatica_avro": (rb"Obj\x01", "an Avro file"),
    "brainvision": (rb"\W{0,3}Brain ?Vision [\w -]{0,30}Header File", "a BrainVision file"),
    "fif": (rb"\0\0\0\x64\0\0\0\x1f", "a FIF file"),
    "eeglab": (".set", "an EEGLAB file"),
    "biopac": (".acq", "an AcqKnowledge file"),
}
# How each begins or else its ending, its name, and what to do.
_UNREAD: tuple[tuple[bytes | str, str, str], ...] = (
    (rb"GDF \d", "a GDF file", _WAVEFORM),
    (rb".{16}SCPECG", "an SCP-ECG file", _WAVEFORM),
    (rb".{128}DICM", "a DICOM file", _WAVEFORM),
    (rb"ALIVE\0", "an AliveCor Kardia ATC file", _WAVEFORM),
    (rb"\W{0,3}(<[?!][^>]{0,999}>\s*){0,9}<(\w+:)?AnnotatedECG\b", "an HL7 aECG file", _WAVEFORM),
    (rb"\W{0,3}(<[?!][^>]{0,999}>\s*){0,9}<RestingECG\b", "a GE MUSE file", _WAVEFORM),
    (
        rb"\W{0,3}Brain ?Vision [\w -]{0,30}Marker File",
        "a BrainVision marker file",
        "Give the .vhdr",
    ),
    (rb"TDSm", "a TDMS file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", _EXPORT),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]", "a Python pickle", _EXPORT),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an old .xls or an encrypted workbook", "Save it as .xlsx or CSV"),
    (rb"PK.{28}mimetypeapplication/vnd\.oasis", "an OpenDocument file", "Save it as .xlsx or CSV"),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", _NO_DATA),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 file", _UNPACK),
    (rb"\xfd7zXZ", "an xz file", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (".adicht", "a LabChart file", "Export it from LabChart as text or MATLAB"),
    (".eeg", "the samples of an EEG recording", "For BrainVision, give the .vhdr"),
    (".fdt", "the samples of an EEGLAB file", "Give the .set"),
    (".smr", "a Spike2 file", _WAVEFORM),
    (".smrx", "a Spike2 file", _WAVEFORM),
)


_SIGNS = [sign for sign, *_ in (*_SIGNAL_FILES.values(), *_UNREAD)]
_ANY_BEGINNING = b"|".join(sign for sign in _SIGNS if isinstance(sign, bytes))


def _first_sign(data: bytes, ending: str) -> int | None:
    """Its place in _SIGNS. Text with one of those endings is something else."""
    ending = ending.lower() if b"\0" in data[:4096] else ""
    if ending not in _SIGNS and not re.match(_ANY_BEGINNING, data, re.S):
        return None
    shown = (s == ending if isinstance(s, str) else re.match(s, data, re.S) for s in _SIGNS)
    return next(place for place, is_shown in enumerate(shown) if is_shown)


def signal_format(data: bytes, ending: str) -> str | None:
    place = _first_sign(data, ending)
    return None if place is None or place >= len(_SIGNAL_FILES) else [*_SIGNAL_FILES][place]


def refuse_known(data: bytes, ending: str) -> None:
    if (place := _first_sign(data, ending)) is None:
        return
    if place < len(_SIGNAL_FILES):
        name = [*_SIGNAL_FILES.values()][place][1]
        raise ReadError(f"this is {name}, which is not read. For its heartbeats, use unspike hrv")
    _, name, remedy = _UNREAD[place - len(_SIGNAL_FILES)]
    raise ReadError(f"this is {name}, which is not read. {remedy}")
