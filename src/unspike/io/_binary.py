"""Names the binary formats that are not read, so that the error can say what to do."""

import re

from unspike._core.errors import ReadError

_WAVEFORM = "It holds waveforms; export them as EDF or CSV"
_EXPORT = "Export its data as CSV"
_UNPACK = "Unpack it first; zip and gzip are read as they are"
_NO_DATA = "It holds no table of data"
_EDF = rb"0 {7}[^\n]{160}\d\d[.:/ ]\d\d|\xffBIOSEMI"

# How each begins, its name, and what to do.
_KNOWN = (
    (_EDF, "an EDF or BDF file", "For its heartbeats, use unspike hrv"),
    (rb"GDF \d", "a GDF file", _WAVEFORM),
    (rb"ISHNE1\.0", "an ISHNE Holter file", _WAVEFORM),
    (rb".{16}SCPECG", "an SCP-ECG file", _WAVEFORM),
    (rb".{128}DICM", "a DICOM file", _WAVEFORM),
    (rb"RIFF....WAVE", "a WAV file", _WAVEFORM),
    (rb"XDF:", "an XDF file", _EXPORT),
    (rb"TDSm", "a TDMS file", _EXPORT),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "Save it with -v7"),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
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
)
# These have no signature.
_BY_ENDING = {".acq": "an AcqKnowledge file", ".adicht": "a LabChart file"}


def is_edf(data: bytes) -> bool:
    return re.match(_EDF, data) is not None


def refuse_known(data: bytes, ending: str) -> None:
    for start, name, remedy in _KNOWN:
        if re.match(start, data, re.S):
            raise ReadError(f"this is {name}, which is not read. {remedy}")
    if ending in _BY_ENDING:
        raise ReadError(f"this is {_BY_ENDING[ending]}, which is not read. {_WAVEFORM}")
