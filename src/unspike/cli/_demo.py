"""`unspike demo`: simulated files to try the other commands on."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unspike.cli._common import AddCommand

_PEOPLE = ("a1", "a2", "a3", "a4", "b1", "b2", "b3", "b4")


def register(add: AddCommand) -> None:
    parser = add("demo", "write simulated sample files and their reports, to try unspike on")
    parser.set_defaults(run=_run)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="the folder to write them into (default: demo)",
    )


def _run(args: argparse.Namespace) -> None:
    from unspike.hrv._output.analysis import Options, analyse
    from unspike.hrv._output.folder import save

    folder = args.output
    write_samples(folder)
    print(f"Wrote these simulated files to {folder}:")
    print("  beats.txt     half an hour of RR intervals, with artifacts and ectopic beats")
    print("  day.txt       a whole day of them")
    print("  ecg.csv       ten minutes of an ECG")
    print("  recordings/   a cohort of eight people")
    print("  river.csv     a month of river levels, with spikes and gaps")
    print("Open a report in your browser:")
    for source in (folder / "beats.txt", folder / "ecg.csv"):
        analysis = analyse(source, Options().open(source, None), Options(), None)
        written = save(analysis, source, folder / "reports", ()).paths
        print(" ", *(path for path in written if path.suffix == ".html"))
    print(f"Then try: unspike hrv {folder / 'day.txt'}")


def write_samples(folder: Path) -> None:
    """A file of the same name with other content is the user's, and stops it."""
    from unspike.io._write import Outputs

    samples = {folder / name: text.encode() for name, text in _samples()}
    for path, content in samples.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise ValueError(f"{path} exists, and is not the sample; choose another folder with -o")
    (folder / "recordings").mkdir(parents=True, exist_ok=True)
    with Outputs() as outputs:
        for path, content in samples.items():
            outputs.write_bytes(path, content)


def _samples() -> Iterator[tuple[str, str]]:
    from unspike.study import _ecg, tachogram

    def intervals(count: int, **options: Any) -> str:
        return "".join(map("{:.0f}\n".format, tachogram(count, **options).intervals.tolist()))

    yield "beats.txt", intervals(2400, missed=0.004, extra=0.004, premature=0.01, seed=1)
    rare = {"missed": 0.002, "extra": 0.002, "misplaced": 0.001, "premature": 0.004}
    yield "day.txt", intervals(100_000, **rare, seed=0)
    for seed, name in enumerate(_PEOPLE):
        own = {"breathing": 0.03 if name.startswith("a") else 0.01, "missed": 0.002 * seed}
        yield f"recordings/{name}.txt", intervals(800, **own, premature=0.005, seed=seed)
    ecg = enumerate(_ecg.example().tolist())
    yield "ecg.csv", "time_s,ECG\n" + "".join(f"{k / _ecg.EXAMPLE_RATE},{y:.3f}\n" for k, y in ecg)
    yield "river.csv", _river()


def _river() -> str:
    """Hourly levels with a daily cycle and one flood, as a real logger would spoil them."""
    import numpy as np

    hours = np.arange(30 * 24)
    since_rain = np.maximum(hours - 300, 0) / 15
    level = 80 + 2 * np.sin(2 * np.pi * hours / 24) + 90 * since_rain**2 * np.exp(-since_rain)
    level += np.random.default_rng(0).normal(0, 0.3, len(hours))
    level[[60, 190, 370]] += [35, -25, 30]  # spikes, one of them during the flood
    level[470:474] = [41, 38, 44, 40]  # a short fault
    level[560:600] = -9999  # the logger's code for no reading
    level[650:653] = np.nan
    times = np.datetime64("2025-04-01T00:00") + hours.astype("timedelta64[h]")
    return "time,level\n" + "".join(map("{},{:.1f}\n".format, times, level))
