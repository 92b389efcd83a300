"""DFA, the entropies and heart rate turbulence of one row. An absent metric is left out, and one
that this row does not need to give is NaN."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._metrics.settings import Settings
from unspike.reference.metrics.span import Span


def fluctuation(span: Span, row: int, settings: Settings) -> dict[str, float]:
    runs = span.runs(span.values[row])

    def mean_square(size: int) -> float:
        boxes = np.concatenate([run[: len(run) // size * size] for run in runs]).reshape(-1, size)
        profiles, design = (boxes - boxes[:, :1]).cumsum(axis=1).T, np.vander(np.arange(size), 2)
        lines = design @ np.linalg.solve(design.T @ design, design.T @ profiles)
        return np.mean((profiles - lines) ** 2)

    found = {}
    for name, (low, high) in (
        ("dfa_alpha1", settings.dfa_short),
        ("dfa_alpha2", settings.dfa_long),
    ):
        sizes = range(low, high + 1)
        if sum(len(run) // high for run in runs) >= 4:
            squares = [*map(mean_square, sizes)]
            if min(squares) >= 1e-18:
                found[name] = np.polyfit(np.log(sizes), np.log(squares) / 2, 1)[0]
    return found


def count_matches(templates: Floats, tolerance: float) -> Floats:
    """For each row, the rows within the tolerance of it in every value, itself included."""
    matches = [abs(values[:, None] - values) <= tolerance for values in templates.T]
    return np.all(matches, axis=0).sum(axis=1)


def entropy(span: Span, row: int, settings: Settings) -> dict[str, float]:
    x = _as_recorded(span, row)
    found: dict[str, float] = {}
    if len(x) < 50 or not np.ptp(x):
        return found
    for scale in range(1, min(20, len(x) // 50) + 1):
        runs = [run[: len(run) // scale * scale].reshape(-1, scale) for run in span.runs(x)]
        means = [run.cumsum(axis=1)[:, -1] / scale for run in runs]
        if sum(map(len, means)) >= 50:
            own = _entropies(means, settings.entropy_tolerance * x.std(ddof=1), settings)
            found |= own if scale == 1 else {}
            if "sample_entropy" in own:
                found[f"multiscale_entropy_{scale}"] = own["sample_entropy"]
    is_needed = not max(100_000 // len(x), 4) <= row < span.imputations
    return found if is_needed else dict.fromkeys(found, np.nan)


def _as_recorded(span: Span, row: int) -> Floats:
    """With each imputed value moved to the nearest that was seen."""
    x = span.values[row].copy()
    seen = np.unique(span.values[0 if row < span.imputations else span.imputations, span.normal])
    for i in np.flatnonzero(~span.normal):
        if len(seen) and seen[0] < x[i] <= seen[-1]:
            x[i] = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, x[i])]
    return x


def _entropies(runs: list[Floats], tolerance: float, settings: Settings) -> dict[str, float]:
    def templates(length: int) -> Floats:
        rows = [run[i : i + length] for run in runs for i in range(len(run) - length + 1)]
        return np.reshape(rows, (-1, length))

    def matching_share(rows: Floats) -> float:
        return (count_matches(rows, tolerance).sum() - len(rows)) / (len(rows) * (len(rows) - 1))

    def phi(rows: Floats) -> float:
        return np.log(count_matches(rows, tolerance) / len(rows)).mean()

    shorter, longer = (templates(settings.entropy_dimension + extra) for extra in (0, 1))
    if len(longer) < 2:
        return {}
    found = {"approximate_entropy": phi(shorter) - phi(longer)}
    if share := matching_share(longer):
        beginnings = shorter if settings.kubios else longer[:, :-1]
        found["sample_entropy"] = np.log(matching_share(beginnings) / share)
    return found


def turbulence(span: Span, row: int, settings: Settings) -> dict[str, float]:
    if row not in (0, span.imputations):
        return {"turbulence_onset": np.nan, "turbulence_slope": np.nan}
    usable = []
    for at in span.in_a_row(np.arange(len(span)) * 1.0, 22).astype(int):
        before, after = span.intervals[row, at[:5]], span.intervals[row, at[7:]]
        early, pause = span.premature[at[5:7]] / before.mean()
        if (
            early <= 0.8
            and pause >= 1.2
            and span.normal[np.delete(at, [5, 6])].all()
            and (abs(np.r_[before, after] / before.mean() - 1) <= 0.2).all()
            and (abs(np.r_[np.diff(before), np.diff(after)]) <= 200).all()
        ):
            usable.append((after[:2].sum() / before[-2:].sum() - 1, after))
    if len(usable) < 5:
        return {}
    mean = np.mean([after for _, after in usable], axis=0)
    return {
        "turbulence_onset": 100 * np.mean([onset for onset, _ in usable]),
        "turbulence_slope": max(np.polyfit(range(5), mean[k : k + 5], 1)[0] for k in range(11)),
    }
