"""Segments in which a sensor was dead, and the note that tells of them."""

import numpy as np
from numpy.typing import NDArray

from unspike._clean.model import USUAL_BURST
from unspike._core.arrays import Floats, runs
from unspike._core.threads import run_in_threads
from unspike._kernels.series.dead import KINDS, DeadStretches

DEAD = ("missing", "keep")
KEEP_THEM = "If those values are real, keep them (dead='keep', --dead keep)."
_LISTED = 5  # segments that a note names


def find_dead(rows: Floats, longest: int, threads: int | None) -> NDArray[np.uint8] | None:
    """Each sample's kind, from KINDS or 0; None if all are alive."""
    kinds = np.zeros(rows.shape, np.uint8)
    run_in_threads(
        lambda job: DeadStretches(rows.shape[1], longest).run(job, rows, kinds),
        len(rows),
        threads,
        seconds=rows.size * 1e-8,
    )
    return kinds if np.count_nonzero(kinds) else None


def without_stuck_values(y: Floats) -> tuple[Floats, list[str]]:
    """One series with its stuck values and error codes as NaN, and a note that says where.

    A long excursion that still varies is kept, because it may be a real event.
    """
    kinds = find_dead(y[None], USUAL_BURST, None)
    if kinds is None:
        return y, []
    kinds[kinds == KINDS["far out"]] = 0
    notes = [dead_note(y[None], kinds)] if kinds.any() else []
    return without_dead(y[None], kinds)[0], notes


def without_dead(rows: Floats, kinds: NDArray[np.uint8]) -> Floats:
    """Dead samples are missing. A code's short runs become infinite, and so are repaired."""
    return np.where(kinds == 0, rows, np.where(kinds == KINDS["short code"], np.inf, np.nan))


def dead_note(rows: Floats, kinds: NDArray[np.uint8]) -> str:
    is_dead = (kinds != 0) & (kinds != KINDS["short code"])
    starts, stops = runs(np.pad(is_dead, [(0, 0), (0, 1)]).ravel())
    places = []
    for start, stop in zip(starts[:_LISTED].tolist(), stops[:_LISTED].tolist(), strict=True):
        row, first = divmod(start, rows.shape[1] + 1)
        what = {
            KINDS["code"]: f"the code {rows[row, first]:g}",
            KINDS["frozen"]: f"frozen at {rows[row, first]:g}",
            KINDS["far out"]: "far outside the range",
        }[kinds[row, first]]
        which = f" of series {row}" if len(rows) > 1 else ""
        places.append(f"{first} to {first + stop - start - 1}{which} ({what})")
    more = f", and {len(starts) - _LISTED:,} more segments" if len(starts) > _LISTED else ""
    return (
        f"The sensor seems dead or stuck, so these samples are treated as missing: "
        f"{', '.join(places)}{more}. " + KEEP_THEM
    )
