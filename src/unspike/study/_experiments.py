"""Cady's four experiments, on his four algorithms, `clean` and a Hampel filter."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from unspike import __version__, fourier, outliers
from unspike._clean.method import clean
from unspike._core.plotting import figure
from unspike.io._ownership import in_the_way, path_digest
from unspike.io._write import Outputs
from unspike.study._complexity import CADY_FITS, complexity_fit
from unspike.study._generators import autoregression, contaminate
from unspike.study._parameters import Parameters
from unspike.study._robustness import (
    Method,
    breakdown_point,
    contamination_curve,
    output_of,
    sensitivity_curve,
)

FORMAT_VERSION = 1
_RUNS = 200


@dataclass(frozen=True)
class Finding:
    """One experiment's figure and table."""

    page: Any
    header: list[str]
    rows: Sequence[Sequence[Any]]


def _methods(p: Parameters) -> dict[str, Method]:
    common: dict[str, Any] = {"sweeps": p.m, "threads": 1}
    biweight: dict[str, Any] = common | {
        "location_tuning": p.param_biweight_location,
        "regression_tuning": p.param_biweight_regression,
        "max_iterations": p.max_nb_iteration,
    }
    cleaner: dict[str, Any] = {
        "flag_threshold": p.scale_param_cleaner,
        "keep_below": p.cleaner_lower_bound,
        "replace_above": p.cleaner_upper_bound,
    }
    return {
        "repeated_median_filter": partial(fourier.repeated_median_filter, **common),
        "biweight_filter": partial(fourier.biweight_filter, **biweight),
        "repeated_median_cleaner": partial(fourier.repeated_median_cleaner, **common, **cleaner),
        "biweight_cleaner": partial(fourier.biweight_cleaner, **biweight, **cleaner),
        "clean": partial(clean, threads=1),
        "hampel": partial(outliers.hampel, window=7),
    }


def _panels(methods: dict[str, Method]) -> tuple[Any, list[tuple[Any, str, Method]]]:
    page, axes = figure(3, 2, (10, 8), sharex=True, sharey=True)
    for ax, name in zip(axes, methods, strict=True):
        ax.set_title(name, fontsize="medium")
    return page, list(zip(axes, methods, methods.values(), strict=True))


def _example(p: Parameters, methods: dict[str, Method]) -> Finding:
    rng = np.random.default_rng(p.seed)
    data = contaminate(
        autoregression(p.nbtermes, (p.phi_1, p.phi_2), seed=rng),
        p.gamma,
        sigma=p.variance,
        seed=rng,
    )
    page, panels = _panels(methods)
    columns = [data.core, data.values]
    reach = 2.5 * abs(data.core).max()
    for ax, _, method in panels:
        columns.append(output_of(method, data.values))
        ax.plot(data.core, color="black", linewidth=1, label="core")
        ax.plot(columns[-1], color="tab:green", linewidth=1, label="output")
        shown = data.values[data.outliers].clip(-0.95 * reach, 0.95 * reach)
        ax.plot(
            np.flatnonzero(data.outliers),
            shown,
            "x",
            color="tab:red",
            label="outlier (clipped to the frame)",
        )
        ax.set(ylim=(-reach, reach), xlabel="sample")
    page.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return Finding(page, ["core", "observed", *methods], np.transpose(columns).tolist())


def _contamination(p: Parameters, methods: dict[str, Method]) -> Finding:
    page, panels = _panels(methods)
    model: dict[str, Any] = {"n": p.nbtermes, "coefficients": (p.phi_1, p.phi_2), "seed": p.seed}
    runs = _RUNS if p.nbtermes <= 200 else 20
    rows = []
    for ax, name, method in panels:
        curve = contamination_curve(method, runs=runs, sigma=p.variance, **model)
        curve.plot(ax).set_ylim(bottom=-0.001)
        point = breakdown_point(method, runs=runs // 10, **model).point
        for share, errors, ratios in zip(curve.shares, curve.errors, curve.ratios, strict=True):
            ratio = np.nanmedian(ratios) if np.isfinite(ratios).any() else ""
            rows.append(
                [name, share, errors.mean(), *np.quantile(errors, [0.25, 0.5, 0.75]), ratio, point]
            )
    header = [
        "method",
        "share",
        "mean_error",
        "q1",
        "median",
        "q3",
        "median_ratio",
        "breakdown_point",
    ]
    return Finding(page, header, rows)


def _sensitivity(p: Parameters, methods: dict[str, Method]) -> Finding:
    y = autoregression(p.nbtermes, (p.phi_1, p.phi_2), seed=p.seed)
    page, panels = _panels(methods)
    columns: list[Any] = [
        np.linspace(p.sensitivity_min, p.sensitivity_max, p.sensitivity_nb_points)
    ]
    for ax, _, method in panels:
        position = None if p.sensitivity_pos < 0 else p.sensitivity_pos
        curve = sensitivity_curve(method, y, position=position, shifts=columns[0])
        curve.plot(ax, linewidth=1)
        columns.append(curve.outputs)
    return Finding(page, ["shift", *methods], np.transpose(columns).tolist())


def _timing(p: Parameters, methods: dict[str, Method]) -> Finding:
    page, (ax,) = figure(1, 1, (8, 5.5))
    rows = []
    for name, method in methods.items():
        fit = complexity_fit(method, seed=p.seed)
        fit.plot(ax, label=name)
        for model, terms in (("power_law", fit.power_law), ("cady", fit.cady)):
            published = (
                dict(zip("abc", CADY_FITS.get(name, ()), strict=False)) if model == "cady" else {}
            )
            rows += [
                [name, model, term, *values, published.get(term, "")]
                for term, values in terms.items()
            ]
    return Finding(page, ["method", "model", "term", "estimate", "low", "high", "published"], rows)


EXPERIMENTS = {
    "example": _example,
    "contamination": _contamination,
    "sensitivity": _sensitivity,
    "timing": _timing,
}


def run_study(
    p: Parameters, source: Path | None, folder: Path, advance: Callable[[float], None]
) -> None:
    """Write each experiment's figure and table, and the parameters, into `folder`.

    `source` is the file that the parameters came from.
    """
    receipt = folder / "parameters.json"
    record = {"format_version": FORMAT_VERSION, "unspike": __version__, "parameters": asdict(p)}
    record["source"] = path_digest(*filter(None, [source]))
    paths = [folder / f"{name}.{kind}" for name in EXPERIMENTS for kind in ("png", "csv")]
    if obstacle := in_the_way(
        receipt, paths, lambda old: any(old.get(k) == record[k] for k in ("source", "parameters"))
    ):
        raise ValueError(
            f"cannot write {obstacle}: it is not a result for these parameters, or has been "
            "edited; choose another folder"
        )
    findings = {}
    for done, (name, experiment) in enumerate(EXPERIMENTS.items(), 1):
        findings[name] = experiment(p, _methods(p))
        advance(done / len(EXPERIMENTS))
    folder.mkdir(parents=True, exist_ok=True)
    with Outputs(*filter(None, [source])) as outputs:
        for name, finding in findings.items():
            for ax in finding.page.axes:
                ax.label_outer()
            with outputs.open(folder / f"{name}.png", binary=True) as file:
                finding.page.savefig(file, format="png")
            outputs.write_csv(folder / f"{name}.csv", finding.header, finding.rows)
        record["outputs"] = outputs.checksums()
        outputs.write_text(receipt, json.dumps(record, indent=2) + "\n")
