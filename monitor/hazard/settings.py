"""A face's `hazard` key: a fault tree, and the basic events that the monitor measures."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from adapters.errors import InputError
from adapters.settings import Duration, FilePath, Name, Settings
from monitor.hazard.tree import FaultTree


class Condition(StrEnum):
    SENSOR_FAULT = "sensor_fault"
    SIGNAL_OFF = "signal_off"
    GAS_OVER = "gas_over"
    PROTECTION_FAILED = "protection_failed"


# The keys that each condition requires, then those it also accepts.
_KEYS = {
    Condition.SENSOR_FAULT: ({"signal"}, set()),
    Condition.SIGNAL_OFF: ({"signal"}, {"level"}),
    Condition.GAS_OVER: ({"level"}, {"signal"}),
    Condition.PROTECTION_FAILED: (set(), {"grace"}),
}


class Binding(Settings):
    """A basic event takes the share of time for which a condition held."""

    event: Name
    share_of: Condition
    signal: Name | None = None
    level: float | None = None
    grace: Duration | None = None

    @model_validator(mode="after")
    def _keys_suit_the_condition(self) -> Self:
        required, optional = _KEYS[self.share_of]
        for key in ("signal", "level", "grace"):
            given = getattr(self, key) is not None
            if key in required and not given:
                raise ValueError(f"{self.share_of} needs a {key}")
            if given and key not in required | optional:
                raise ValueError(f"{self.share_of} takes no {key}")
        if self.share_of is Condition.GAS_OVER and not 0 < (self.level or 0) <= 100:
            raise ValueError("gas_over needs a level above 0 and up to 100 %CH4")
        return self


class HazardSettings(Settings):
    tree: FilePath
    # The gate to take as the top, where the file has several.
    top: Name | None = None
    # In shifts.
    window: Annotated[int, Field(ge=1, le=10_000, strict=True)] = 90
    bindings: tuple[Binding, ...] = ()

    @model_validator(mode="after")
    def _one_binding_for_an_event(self) -> Self:
        events = [binding.event for binding in self.bindings]
        for event in events:
            if events.count(event) > 1:
                raise ValueError(f"event {event!r} is bound twice")
        return self

    def signals(self) -> tuple[str, ...]:
        """The signals that the bindings name."""
        return tuple(dict.fromkeys(b.signal for b in self.bindings if b.signal is not None))


def check_bindings(settings: HazardSettings, tree: FaultTree) -> None:
    """Raise InputError if a binding names something that is not a basic event of the tree."""
    for position, binding in enumerate(settings.bindings, 1):
        try:
            tree.require_event(binding.event)
        except InputError as error:
            raise InputError(f"hazard.bindings[{position}]: {settings.tree}: {error}") from None
