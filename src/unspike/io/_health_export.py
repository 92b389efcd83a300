"""Cuts an Apple Health export, which runs to gigabytes, down to its beats while it is read.

No XML parser sees the file, so no entity is expanded, and the broken DTD of iOS 16 does no harm.
"""

import re
from collections.abc import Iterable

from unspike._core.errors import ReadError

MAX_EXPORT_BYTES = 2**35
HEAD = 2**12  # bytes that tell such a file
TOO_LARGE = "the Apple Health export is larger than the limit of 32 GiB; split it"

CUT_SHORT = b"<CutShort/>"  # stands at the end of an export that lacked its own end

_BEGINNING = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!DOCTYPE )?HealthData\b")
_BEATS = b"<HeartRateVariabilityMetadataList"
_RECORD = b"<Record"
_END = b"</Record>"
_LONGEST_RECORD = 2**20  # bytes; a minute of beats takes 5,000


def is_health_export(head: bytes) -> bool:
    return _BEGINNING.match(head) is not None


def with_beats_only(pieces: Iterable[bytes], most_kept: int) -> bytes:
    """The same export, with only the records that list beats."""
    kept = [b"<HealthData>\n"]
    rest = tail = b""
    size = kept_size = 0
    for piece in pieces:
        text = rest + piece
        tail = (tail + piece[-HEAD:])[-HEAD:]
        at = 0
        while (beats := text.find(_BEATS, at)) >= 0 and (end := text.find(_END, beats)) >= 0:
            first = text.rfind(_RECORD, at, beats)
            at = end + len(_END)
            kept.append(text[beats if first < 0 else first : at])
            kept_size += len(kept[-1])
        # The last record may go on in the next piece.
        rest = text[max(text.rfind(_RECORD, at), at, len(text) - _LONGEST_RECORD) :]
        if (size := size + len(piece)) > MAX_EXPORT_BYTES:
            raise ReadError(TOO_LARGE)
        if kept_size > most_kept:
            raise ReadError(
                "the export's beats take more than the limit of 1 GiB; "
                "cut the export down to the dates that you need"
            )
    return b"".join([*kept, b"" if b"</HealthData" in tail else CUT_SHORT, b"</HealthData>\n"])
