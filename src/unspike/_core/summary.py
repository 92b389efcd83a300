"""How a result describes itself: as a few lines of text, or as tables in a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from unspike._core.markup import Content, tag

# These limits keep any summary within a screen of 40 lines and 2,000 characters.
_MOST_NOTES = 3
_MOST_ROWS = 8
_LONGEST_NOTE = 240
_LONGEST_FACT = 160
_LONGEST_CELL = 40
_PREVIEWED = 3  # values at each end of an array
_LEFT = "text-align: left"


class Table(NamedTuple):
    """Rows of text under a header. Columns whose numbers are in `numeric` are aligned right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    folded: str = ""  # if given, only a notebook shows the table, collapsed under this title


class Summary(NamedTuple):
    """What was done, the main facts by their labels, any tables, and the result's notes."""

    title: str
    facts: Mapping[str, str]
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        width = max(map(len, self.facts), default=0)
        lines = [_shortened(self.title, _LONGEST_FACT)]
        lines += [f"  {label:{width}}  {fact}" for label, fact in self._facts()]
        for table in self.tables:
            lines += () if table.folded else _aligned(table)
        return "\n".join([*lines, *(f"Note: {note}" for note in self._notes())])

    def html(self) -> str:
        facts = (
            tag("tr", tag("th", label, style=_LEFT), tag("td", fact, style=_LEFT))
            for label, fact in self._facts()
        )
        return str(
            tag(
                "div.tex2jax_ignore.mathjax_ignore",  # or a notebook reads $...$ as a formula
                tag("p", tag("strong", _shortened(self.title, _LONGEST_FACT))),
                tag("table", tag("tbody", facts)),
                map(_html_table, self.tables),
                (tag("p", tag("em", "Note: "), note) for note in self.notes[:_MOST_ROWS]),
                tag("p", _more(self.notes, _MOST_ROWS)) if len(self.notes) > _MOST_ROWS else "",
            )
        )

    def _facts(self) -> list[tuple[str, str]]:
        return [(k, _shortened(fact, _LONGEST_FACT)) for k, fact in self.facts.items() if fact]

    def _notes(self) -> Iterator[str]:
        yield from (_shortened(note, _LONGEST_NOTE) for note in self.notes[:_MOST_NOTES])
        if len(self.notes) > _MOST_NOTES:
            yield _more(self.notes, _MOST_NOTES)


class Summarised:
    """A class that prints as its `_summary`. A dataclass needs ``repr=False`` for that."""

    __slots__ = ()

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _more(notes: Sequence[str], shown: int) -> str:
    return f"There are {len(notes) - shown:,} more in .notes."


def _shortened(text: str, longest: int) -> str:
    """On one line, since a user's text may hold control characters."""
    text = text if len(text) <= longest else text[: longest - 3] + "..."
    return "".join(c if c.isprintable() else " " for c in text)


def _aligned(table: Table) -> Iterator[str]:
    rows = [
        [_shortened(cell, _LONGEST_CELL) for cell in row]
        for row in (table.header, *table.rows[:_MOST_ROWS])
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if number in table.numeric else cell.ljust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield f"  {'  '.join(cells)}".rstrip()
    if len(table.rows) > _MOST_ROWS:
        yield f"  ... and {len(table.rows) - _MOST_ROWS:,} more"


def _html_table(table: Table) -> Content:
    def row(cell_tag: str, cells: Sequence[str]) -> Content:
        sides = ("right" if number in table.numeric else "left" for number in range(len(cells)))
        styled = zip(cells, sides, strict=True)
        return tag("tr", (tag(cell_tag, c, style=f"text-align: {side}") for c, side in styled))

    body = tag("tbody", (row("td", cells) for cells in table.rows))
    whole = tag("table", tag("thead", row("th", table.header)), body)
    return tag("details", tag("summary", table.folded), whole) if table.folded else whole


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 beat" or "1,200 beats"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def preview(values: Any) -> str:
    """The first and last few numbers of an array, which must be in memory."""
    array = np.asarray(values)
    if array.size <= 2 * _PREVIEWED:
        return ", ".join(f"{value:.5g}" for value in array.flat)
    return f"{preview(array.flat[:_PREVIEWED])}, ..., {preview(array.flat[-_PREVIEWED:])}"


def listed(settings: Mapping[str, Any]) -> str:
    """Settings on one line, without those that are not in use."""

    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return " + ".join(f"{share:.0%} {name}" for name, share in value.items())
        if isinstance(value, list | tuple):
            return " ".join(map(shown, value[:_LONGEST_CELL]))
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    return ", ".join(
        f"{name} {shown(value)}"
        for name, value in settings.items()
        if value is not None and not (isinstance(value, list) and not value)
    )
