"""Each recording's own folder, where its files and its row wait for the table."""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from unspike.hrv._output.files import BEATS, ENDINGS, TIDY_ENDINGS, to_json
from unspike.hrv._readers.companions import companions
from unspike.io._ownership import edited, read_receipt
from unspike.io._source import MAX_BYTES
from unspike.io._write import Outputs, remove_partials

ROW_VERSION = 1
RECORDINGS = "recordings"
_ROW = "row.json"
_FILES = (*ENDINGS, BEATS, *TIDY_ENDINGS)


def folder_of(path: Path, folder: Path) -> Path:
    """The digest keeps apart files of one name in different folders."""
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
    return folder / RECORDINGS / f"{re.sub(r'[^A-Za-z0-9_]+', '_', path.stem)[:60]}-{digest}"


def is_recording_folder(folder: Path) -> bool:
    return folder.parent.name == RECORDINGS and bool(re.fullmatch(r"\w*-[0-9a-f]{12}", folder.name))


def is_stored(name: str) -> bool:
    return name in (_ROW, *_FILES)


def fingerprint(path: Path, settings: str) -> str:
    digest = hashlib.sha256(settings.encode())
    for part in (path, path.with_suffix(".hea"), *companions(path)):
        try:
            if part.is_file() and (status := part.stat()).st_size > MAX_BYTES:
                digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
            elif part.is_file():
                with part.open("rb") as file:
                    while piece := file.read(2**20):
                        digest.update(piece)
        except OSError:
            pass  # reading it will give the error that belongs in its row
    return digest.hexdigest()


def is_finished(own_folder: Path, fingerprint: str, table_only: bool) -> bool:
    """Failures are tried again: the cause may have been the machine's."""
    try:
        stored = json.loads((own_folder / _ROW).read_bytes())
        same = stored["format_version"] == ROW_VERSION and stored["fingerprint"] == fingerprint
        whole = table_only or all((own_folder / ending).exists() for ending in ENDINGS)
        return same and whole and stored["row"]["status"] == "ok"
    except (OSError, ValueError, KeyError, TypeError):
        return False


def refuse_if_edited(own_folder: Path) -> None:
    receipt = read_receipt(own_folder / _ROW) or {}
    if "outputs" in receipt and (path := edited(receipt, (own_folder / name for name in _FILES))):
        raise ValueError(f"cannot replace {path}, which has been edited; move it and run again")


def store(
    own_folder: Path, fingerprint: str, row: dict[str, Any], contents: dict[str, bytes]
) -> None:
    """row.json goes first and comes back last, so it never vouches for stale files."""
    own_folder.mkdir(exist_ok=True)
    remove_partials(own_folder)
    stored = {"format_version": ROW_VERSION, "fingerprint": fingerprint, "row": row}
    with Outputs() as outputs:
        for name in (_ROW, *_FILES):
            outputs.remove(own_folder / name)
        for name, content in contents.items():
            outputs.write_bytes(own_folder / name, content)
        outputs.write_text(own_folder / _ROW, to_json(stored | {"outputs": outputs.checksums()}))


def stored_row(own_folder: Path, fingerprint: str) -> dict[str, Any]:
    stored = json.loads((own_folder / _ROW).read_bytes())
    if stored["fingerprint"] != fingerprint:  # where a folder cannot be locked
        raise ValueError(f"another run has written to {own_folder}; let it finish, and run again")
    return stored["row"]
