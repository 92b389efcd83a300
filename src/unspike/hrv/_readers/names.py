"""What a channel's name says that it holds."""

import re

from unspike.hrv._readers.headings import words

_ECG = re.compile(
    r"e[ck]g|electrocardio|\blead|\b(ml ?i{1,3}|mcl ?\d|c[cm] ?5|av[rlf])\b|^(i{1,3}|v ?\d?)$"
)
_PULSE = re.compile(r"ppg|bvp|pleth|pulse ?wave|\b(ir|infrared|red|green)\b")
# Some of these carry a trace of the heartbeat, from which no HRV should be measured unasked.
_OTHER = re.compile(
    r"\b(eeg|emg|eog|eda|gsr|abp|art|pap|cvp|icp|bp|hr|bpm|rate|[sc]a?p?o2|x|y|z)\b|^(fp|[fcpot])[z\d]"
    r"|resp|breath|thor|abd|flow|snor|acc|gyr|magnet|temp|pressure|position|batt|status|quality"
    r"|event|marker|trigger|light|chin|leg"
)
OTHER = "other"


def sensor_named(name: str) -> str | None:
    """ "ecg", "optical", OTHER, or None if it says nothing."""
    text = words(name)
    if _OTHER.search(text) and not _ECG.search(text) and not _PULSE.search(text):
        return OTHER
    if re.search(r"\b(rate|hr|bpm|status|quality|off)\b", text):  # as in "ECG rate"
        return OTHER
    if _PULSE.search(text):
        return "optical"
    return "ecg" if _ECG.search(text) else None
