"""What the monitor finds. Times are seconds since the Unix epoch; durations are seconds."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    PROTECTION = "protection"
    CREW = "crew"
    OTHER = "other"


@dataclass(frozen=True, slots=True)
class Stoppage:
    """One halt of a face, identified by face and start. `end` is None while it is open."""

    face: str
    start: float
    end: float | None
    cause: Cause
    ventilation_s: float | None = None
    restart_s: float | None = None
    # The stoppage lasted at least until `end`; how much longer is unknown.
    censored: bool = False
    # Production time in its shift before it began: its place on the axis that k is fitted on.
    exposure_s: float = 0.0
    # Left out of every sample by an engineer's correction.
    excluded: bool = False

    @property
    def in_sample(self) -> bool:
        return self.cause is not Cause.OTHER and not self.excluded
