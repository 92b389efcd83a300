"""The beat model's fitted parameters. `make fit` writes their table."""

import csv
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

TABLE = Path(__file__).with_name("parameters.tsv")


def for_kernel(values: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """A parameter with two values belongs to the sinus law: calm, then deep."""
    shared = {name: value[0] for name, value in values.items() if len(value) == 1}
    laws = [{name: v[rhythm] for name, v in values.items() if len(v) == 2} for rhythm in range(2)]
    return shared | {"sinus": laws}


@functools.cache
def fitted(sensor: str = "ecg") -> dict[str, Any]:
    """The table has a column of the values that differ for an optical sensor."""
    rows = csv.DictReader(TABLE.read_text("utf-8").splitlines(), delimiter="\t")
    return for_kernel(
        {row["name"]: [*map(float, (row.get(sensor) or row["value"]).split())] for row in rows}
    )
