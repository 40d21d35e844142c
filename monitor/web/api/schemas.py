"""The shapes of the replies, for the OpenAPI description. Times are floats, as in the code."""

from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar
from zoneinfo import ZoneInfo

from adapters.reading import Quality
from monitor import records, views
from monitor.alerts import alert
from monitor.detection.settings import MethaneSensor
from monitor.engine.results import LeftOut
from monitor.engine.status import FaceStatus
from monitor.hazard.index import HazardIndex
from monitor.hazard.methane_crossings import SensorCrossings
from monitor.journal.entries import AlertAction
from monitor.risk.assessment import Assessment, Method, Verdict
from monitor.risk.comparison import Comparison
from monitor.risk.quantities import SixQuantities
from monitor.stats.reason import Reason
from monitor.web.accounts import Role

Item = TypeVar("Item")


def replies(model: object) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": model}}


def as_published(description: dict[str, Any]) -> dict[str, Any]:
    """Mend the description where `views` changes a record on its way out."""
    for schema in description["components"]["schemas"].values():
        properties = schema.get("properties", {})
        for name, field in list(properties.items()):
            if name.endswith("_cleared"):
                del properties[name]
            elif isinstance(views.plain(0.0, ZoneInfo("UTC"), name), str):
                for choice in field.get("anyOf", [field]):
                    if choice.get("type") == "number":
                        choice.update(type="string", format="date-time")
    return description


@dataclass
class Problem:
    detail: str


@dataclass
class Page(Generic[Item]):
    """Newest first. `next` is the address of the next older page."""

    items: list[Item]
    next: str | None


@dataclass
class Stoppage:
    """As corrected. `end` is null while it is open."""

    start: float
    end: float | None
    cause: records.Cause
    duration_s: float | None
    ventilation_s: float | None
    restart_s: float | None
    censored: bool
    excluded: bool


@dataclass
class StoppageHistory(Stoppage):
    detected_cause: records.Cause
    corrections: list[records.Correction]


@dataclass
class Shift:
    """Counts and losses are as corrected; the assessment is as it was issued."""

    start: float
    end: float
    working: bool
    left_out: LeftOut | None
    exposure_s: float
    coverage: float
    gas_stoppages: int
    stopped_s: float
    loss: float
    quantities: SixQuantities
    method: Method | None
    provisional: bool
    k: float | None
    k_low: float | None
    k_high: float | None
    watch: bool
    rate_rising: bool
    expected_loss: float | None
    expected_loss_low: float | None
    expected_loss_high: float | None
    verdict: Verdict | None
    reasons: list[Reason]
    limits: list[MethaneSensor]
    crossings: list[SensorCrossings] | None
    hazard: HazardIndex | None


@dataclass(frozen=True, kw_only=True)
class Alert(alert.Alert):
    title: str
    happened: str
    action: str


@dataclass(frozen=True, kw_only=True)
class AlertHistory(Alert):
    actions: list[AlertAction]


@dataclass(frozen=True, kw_only=True)
class Unacknowledged(Alert):
    """The latest of `count` high-priority alerts that cleared with no acknowledgement."""

    count: int


@dataclass(frozen=True)
class MeasureEffect(records.Measure):
    id: int
    comparison: Comparison


@dataclass
class Face:
    stoppages: list[Stoppage]
    shifts: list[Shift]
    assessment: Assessment
    alerts: list[Alert]


@dataclass
class Link:
    up: bool | None
    since: float | None
    detail: str


@dataclass
class Status:
    time: float
    health: Literal["ok", "degraded", "failing"]
    faces: list[FaceStatus]
    alerts: list[Alert]
    unacknowledged: list[Unacknowledged]
    links: dict[str, Link]


@dataclass
class Site:
    name: str
    timezone: str
    currency: str
    language: str
    faces: list[str]


@dataclass
class Point:
    """It holds until the next. Only a good one has a value."""

    time: float
    value: float | None
    quality: Quality


@dataclass
class Methane:
    start: float
    end: float
    sensors: dict[str, list[Point]]


@dataclass
class Advice:
    verdict: str
    measures: str
    method: str
    notes: list[str]


@dataclass
class WordedAssessment:
    assessment: Assessment
    advice: Advice


@dataclass
class Session:
    login_needed: bool
    name: str | None
    role: Role | None
