"""compare.py NEW prints a run's figures. compare.py OLD NEW fails if any has got worse.

Only ratios, exponents, memory and errors are compared, since times depend on the machine.
"""

import json
import sys
from pathlib import Path

RATIO_TOLERANCE = 1.25
EXPONENT_TOLERANCE = 0.1


def figures(path):
    runs = json.loads(Path(path).read_text())["benchmarks"]
    return {name: figure for run in runs for name, figure in run["extra_info"].items()}


def is_worse(name, old, new):
    if "exponent" in name:
        return new["value"] > old["value"] + EXPONENT_TOLERANCE
    if old["better"] == "higher":
        return new["value"] * RATIO_TOLERANCE < old["value"]
    return new["value"] > old["value"] * RATIO_TOLERANCE


def regressions(old, new):
    for name, figure in old.items():
        if figure["better"] and name not in new:
            yield f"{name}: missing from the new run"
        elif figure["better"] and is_worse(name, figure, new[name]):
            yield f"{name}: {figure['value']:.4g} -> {new[name]['value']:.4g}"


def main(paths):
    if len(paths) == 2:
        found = list(regressions(*map(figures, paths)))
        print("\n".join(found) or "nothing is worse")
        return bool(found)
    if len(paths) != 1:
        return __doc__
    for name, figure in figures(paths[0]).items():
        value, target, verdict = figure["value"], figure["target"], ""
        if target is not None:
            met = value >= target if figure["better"] == "higher" else value <= target
            verdict = f"  (target {target:g}: {'met' if met else 'MISSED'})"
        print(f"{value:10.4g}  {name}{verdict}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
