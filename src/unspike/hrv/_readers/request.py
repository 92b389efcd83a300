"""What the user has said about a file."""

from dataclasses import dataclass

from unspike.hrv._recording import HUMAN_LIMITS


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
