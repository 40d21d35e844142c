"""Production time and data coverage within one shift."""

from dataclasses import dataclass, field

from monitor.detection.calendar import Period


@dataclass(slots=True)
class Stopwatch:
    """Adds time only when it stops, so the total does not depend on how often it is looked at."""

    total: float = 0.0
    since: float | None = None

    def read(self, now: float) -> float:
        return round(self.total + (0.0 if self.since is None else now - self.since), 3)

    def set(self, running: bool, now: float) -> None:
        if running != (self.since is not None):
            self.total, self.since = self.read(now), now if running else None


@dataclass(slots=True)
class Tally:
    period: Period
    exposure: Stopwatch = field(default_factory=Stopwatch)
    coverage: Stopwatch = field(default_factory=Stopwatch)

    def roll_over(self, following: Period) -> "Tally":
        """Stop at the shift's end, and return the next shift's tally, running as this one was."""
        end, tally = self.period.end, Tally(following)
        for old, new in (self.exposure, tally.exposure), (self.coverage, tally.coverage):
            new.set(old.since is not None, end)
            old.set(False, end)
        return tally
