"""Tables that mix several kinds of measurement, with a column that says which each row holds."""

import numpy as np

from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike.hrv._readers.headings import Heading
from unspike.io._source import listing, quote
from unspike.io._table import Table

_MOST_KINDS = 100


def interval_rows(
    table: Table, headings: list[Heading], part: str | None, notes: list[str]
) -> tuple[Table, list[Heading]]:
    """The rows of intervals. If their kind says what they are, it becomes the values' heading."""
    texts = [] if len(headings) == 1 else table.of_kind("text")
    texts += [i for i, heading in enumerate(headings) if part and heading.names_subjects]
    if not part and any(heading.names_intervals for heading in headings):
        return table, headings
    for column in texts:
        kinds, which = table[column].cells.categories()
        if len(kinds) > _MOST_KINDS and not part:
            continue
        named = [kind for kind in kinds if Heading.of(kind).names_intervals]
        # Garmin's tools call intervals heart rate variability. The clock must then confirm them.
        chosen = named or [kind for kind in kinds if "variability" in kind.lower()]
        if part:
            chosen = [kind for kind in kinds if kind.casefold() == part.casefold()]
        if len(set(chosen)) > 1:
            raise ReadError(f"name one of its kinds of row (part=, --part): {listing(chosen)}")
        if chosen:
            rows = np.array([kind == chosen[0] for kind in kinds])[which]
            if not rows.all():
                notes.append(f"Read the {rows.sum():,} rows of {quote(chosen[0])}, and no others.")
            table = table.take(rows)
            values = [i for i in table.of_kind("number") if not headings[i].names_times]
            renamed = dict.fromkeys(values if chosen[0] in named else (), Heading.of(chosen[0]))
            return table, [renamed.get(i, heading) for i, heading in enumerate(headings)]
    unused("to this table, as no column of text holds it", part=part)
    return table, headings


def refuse_several_subjects(table: Table, headings: list[Heading]) -> None:
    for column, heading in enumerate(headings):
        if heading.names_subjects:
            names = [name for name in table[column].cells.categories()[0] if name]
            if 1 < len(names) < len(table) / 4:
                raise ReadError(
                    f"column {quote(heading.text)} shows several recordings; name one (part=, "
                    f"--part): {listing(names)}"
                )
