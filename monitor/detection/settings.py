"""What a face's signals mean, and how long detection waits."""

from typing import Any, Self

from pydantic import Field, model_validator

from adapters.settings import Duration, Name, PositiveDuration, Settings

# A head's zero drifts a little below 0 %. Anything beyond this range is not a concentration.
LOWEST_METHANE = -0.1
HIGHEST_METHANE = 100.0
# A flag is on above this, which also reads a recording's averaged flag by its majority.
FLAG_LEVEL = 0.5


class MethaneSensor(Settings):
    """Levels in %CH4, from the mine's ventilation plan."""

    signal: Name
    warn: float = Field(gt=0, le=HIGHEST_METHANE, strict=True)
    trip: float = Field(gt=0, le=HIGHEST_METHANE, strict=True)
    clear: float = Field(gt=0, le=HIGHEST_METHANE, strict=True)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, level in ("warn", self.warn), ("clear", self.clear):
            if level > self.trip:
                raise ValueError(f"{name} ({level:g}) is above trip ({self.trip:g})")
        return self


class Production(Settings):
    """A flag, written as just its name, or a current or speed with the level it runs `above`."""

    signal: Name
    above: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"signal": data} if isinstance(data, str) else data

    @property
    def level(self) -> float:
        return FLAG_LEVEL if self.above is None else self.above


class DetectionSettings(Settings):
    min_stop: Duration = 30.0
    min_run: Duration = 30.0
    look_back: Duration = 120.0
    trip_lag: Duration = 10.0
    clear_hold: Duration = 60.0
    max_restart: PositiveDuration = 3600.0
    # The site's value applies where this is unset.
    stale_after: PositiveDuration | None = None
    min_coverage: float = Field(default=0.8, ge=0, le=1)
