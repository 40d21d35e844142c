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

    @property
    def duration_s(self) -> float | None:
        return None if self.end is None else round(self.end - self.start, 3)


@dataclass(frozen=True, slots=True)
class Correction:
    """An engineer's later word on a stoppage. The detected record stays as it was."""

    face: str
    start: float
    cause: Cause
    excluded: bool
    reason: str
    who: str
    recorded_at: float


@dataclass(frozen=True, slots=True)
class Measure:
    """Something done to lower the risk, such as degassing, in force from `taken_at`."""

    face: str
    taken_at: float
    text: str
    who: str
    recorded_at: float
