"""The beat model's fitted parameters. `make fit` writes their table."""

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
def fitted() -> dict[str, Any]:
    rows = (line.split("\t") for line in TABLE.read_text("utf-8").splitlines()[1:])
    return for_kernel({name: [*map(float, value.split())] for name, value, *_ in rows})
