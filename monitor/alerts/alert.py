"""What an alert is."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"

    @property
    def rank(self) -> int:
        return list(Priority).index(self)


class Kind(StrEnum):
    RUNNING_OVER_TRIP = "running_over_trip"
    GAS_OVER_TRIP = "gas_over_trip"
    PROTECTION_TRIPPED = "protection_tripped"
    GAS_OVER_WARN = "gas_over_warn"
    RATE_RISING = "rate_rising"
    COST_RISING = "cost_rising"
    K_WATCH = "k_watch"
    SENSOR_FAULT = "sensor_fault"
    SENSOR_SILENT = "sensor_silent"
    LINK_LOST = "link_lost"
    JOURNAL_FAILING = "journal_failing"
    DISK_LOW = "disk_low"
    OUTPUT_FAILING = "output_failing"
    TASK_FAILING = "task_failing"
    CLOCK_STEPPED = "clock_stepped"


PRIORITY = {
    Kind.RUNNING_OVER_TRIP: Priority.HIGH,
    Kind.GAS_OVER_TRIP: Priority.HIGH,
    Kind.PROTECTION_TRIPPED: Priority.MEDIUM,
    Kind.GAS_OVER_WARN: Priority.LOW,
    Kind.RATE_RISING: Priority.MEDIUM,
    Kind.COST_RISING: Priority.LOW,
    Kind.K_WATCH: Priority.LOW,
    Kind.SENSOR_FAULT: Priority.MEDIUM,
    Kind.SENSOR_SILENT: Priority.MEDIUM,
    Kind.LINK_LOST: Priority.MEDIUM,
    Kind.JOURNAL_FAILING: Priority.HIGH,
    Kind.DISK_LOW: Priority.MEDIUM,
    Kind.OUTPUT_FAILING: Priority.LOW,
    Kind.TASK_FAILING: Priority.MEDIUM,
    Kind.CLOCK_STEPPED: Priority.LOW,
}

Details = dict[str, int | float | str | None]


class Topic(NamedTuple):
    """What an alert is about. At most one alert is active on a topic."""

    kind: Kind
    face: str | None = None
    # The signal, link, output or task concerned.
    subject: str = ""


@dataclass(frozen=True, slots=True)
class Alert:
    id: int
    kind: Kind
    face: str | None
    subject: str
    priority: Priority
    raised: float
    # The figures as they stood when it was raised.
    details: Details = field(default_factory=dict)
    cleared: float | None = None
    acknowledged: float | None = None
    acknowledged_by: str | None = None
    shelved_until: float | None = None
    shelved_by: str | None = None

    @property
    def topic(self) -> Topic:
        return Topic(self.kind, self.face, self.subject)


class Event(StrEnum):
    RAISED = "raised"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"


@dataclass(frozen=True, slots=True)
class AlertChange:
    """An alert as it stands after an event. A silent change is recorded but not sent."""

    alert: Alert
    event: Event
    time: float
    silent: bool = False
