"""The other files that belong to a recording: its samples, markers and descriptions."""

import contextlib
import re
from pathlib import Path

from unspike.hrv._readers.devices.wfdb_record import header_of, listed_files

E4_FILES = ("BVP.csv", "IBI.csv")
E4_TAGS = "tags.csv"  # the times at which the wearer pressed the wristband's button
_BIDS_LEVELS = 4  # of folders: the data type, the session, the subject and the dataset
_LONGEST_HEADER = 2**16


def companions(path: Path) -> list[Path]:
    """Some may not exist."""
    ending = path.suffix.lower()
    if "_physio.tsv" in path.name:
        return bids_sidecars(path, "physio.json") + bids_sidecars(path, "events.tsv")
    if path.name in E4_FILES:
        return [path.with_name(E4_TAGS)]
    if ending == ".set":
        return [path.with_suffix(".fdt")]
    if ending == ".fif":  # a long recording goes on in name-1.fif, name-2.fif and so on
        further = re.compile(re.escape(path.stem) + r"-\d+\.fif")
        return sorted(own for own in path.parent.glob("*-*.fif") if further.fullmatch(own.name))
    if ending == ".vhdr":
        return _brainvision_files(path)
    listed = listed_files(header) if (header := header_of(path)) else []
    return listed + [own for part in listed if part.suffix == ".hea" for own in listed_files(part)]


def _brainvision_files(header: Path) -> list[Path]:
    with contextlib.suppress(OSError, ValueError):
        if header.is_file():
            with header.open("rb") as file:
                text = file.read(_LONGEST_HEADER).decode(errors="replace")
            names = re.findall(r"(?m)^(?:Data|Marker)File=([^\r\n]+)", text)
            return [header.with_name(name.strip()) for name in names]
    return []


def bids_sidecars(path: Path, suffix: str) -> list[Path]:
    """The files that apply to a recording by BIDS's inheritance principle, the most specific last.

    Each has some of its name's entities and no others, and lies in its folder or in one above.
    """
    entities = {*path.name.split("_")[:-1]}
    found: list[Path] = []
    for folder in path.absolute().parents[:_BIDS_LEVELS]:
        with contextlib.suppress(OSError):
            fitting = [
                own
                for own in folder.glob(f"*{suffix}")
                if own.name.split("_")[-1] == suffix and {*own.name.split("_")[:-1]} <= entities
            ]
            found = sorted(fitting, key=lambda own: (own.name.count("_"), own.name)) + found
            if (folder / "dataset_description.json").exists():
                break
    return found
