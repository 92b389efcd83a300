"""What the user has said about a file."""

from dataclasses import dataclass

from unspike._core.checks import unused
from unspike.hrv._recording import HUMAN_LIMITS

IF_THEY_ARE = "If these are intervals, name their unit (unit=, --unit)"


@dataclass(frozen=True)
class Request:
    """The arguments of `read` that concern the beats. `limits` are in ms."""

    column: str | int | None = None
    time_column: str | int | None = None
    use_times: bool = True
    unit: str | None = None
    rate: float | None = None
    limits: tuple[float, float] = HUMAN_LIMITS
    every_row: bool = False
    format: str | None = None
    sensor: str | None = None
    threads: int | None = None

    def refuse_table_options(self, format: str, own_unit: str | None) -> None:
        unused(
            f"to a {format} file",
            column=self.column,
            time_column=self.time_column,
            unit=None if self.unit == own_unit else self.unit,
            every_row=self.every_row or None,
        )
