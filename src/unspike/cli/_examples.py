"""The examples that end each command's help."""

# What each does, and its arguments.
EXAMPLES = {
    "hrv": {
        "print the HRV metrics of a file of RR intervals, or of a raw ECG": "beats.txt",
        "write them, the corrected intervals and a report": "beats.txt -o results",
        "measure a folder of recordings, into one table": "recordings -o cohort",
    },
    "clean": {
        "repair one column, and draw it": "river.csv --column level -o clean.csv --plot clean.png",
        "replace only single high spikes": "river.csv --side high --max-burst 1 -o clean.csv",
    },
    "fill": {"fill gaps of up to 24 samples": "river.csv --max-gap 24 -o filled.csv"},
    "denoise": {"keep the edges and peaks": "river.csv --method wavelet -o denoised.csv"},
    "detrend": {"remove a trend and a season": "river.csv --method seasonal -o detrended.csv"},
    "smooth": {"average 13 samples": "river.csv --method running_mean --window 13 -o smooth.csv"},
    "forecast": {"predict 24 samples, with their interval": "river.csv --steps 24 -o ahead.csv"},
}


def examples_for(command: str) -> str | None:
    if command not in EXAMPLES:
        return None
    lines = [
        f"  {purpose}:\n    unspike {command} {arguments}"
        for purpose, arguments in EXAMPLES[command].items()
    ]
    return "\n".join(["examples:", *lines])
