"""The public JSON of the records: times in ISO 8601 with the mine's offset."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from monitor.alerts.alert import Alert
from monitor.alerts.wording import describe
from monitor.engine.results import Shift
from monitor.journal.entries import Analysis
from monitor.records import Stoppage
from monitor.risk.assessment import Assessment
from monitor.risk.quantities import six_quantities
from monitor.site import Site

Json = dict[str, Any]

_TIME_FIELDS = {"start", "end", "since", "time", "until", "raised", "cleared", "acknowledged"}


def iso(moment: float, zone: ZoneInfo) -> str:
    milliseconds = round(moment * 1000)
    local = datetime.fromtimestamp(milliseconds / 1000, zone)
    return local.isoformat(timespec="milliseconds" if milliseconds % 1000 else "seconds")


def plain(value: Any, zone: ZoneInfo, name: str = "") -> Any:
    """Any record as JSON. A time is known by its field's name."""
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, float | int):
        is_time = name in _TIME_FIELDS or name.endswith(("_at", "_until"))
        return iso(value, zone) if is_time else value
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name), zone, f.name) for f in fields(value)}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: plain(item, zone, key) for key, item in value.items()}
    return [plain(item, zone) for item in value]


def stoppage_json(stoppage: Stoppage, zone: ZoneInfo) -> Json:
    return {
        "start": iso(stoppage.start, zone),
        "end": plain(stoppage.end, zone, "end"),
        "cause": stoppage.cause.value,
        "duration_s": stoppage.duration_s,
        "ventilation_s": stoppage.ventilation_s,
        "restart_s": stoppage.restart_s,
        "censored": stoppage.censored,
        "excluded": stoppage.excluded,
    }


def shifts_json(
    shifts: Sequence[Shift],
    stoppages: Sequence[Stoppage],
    analyses: Sequence[Analysis],
    zone: ZoneInfo,
) -> list[Json]:
    """`stoppages`, in order, must include all that began in these shifts."""
    sample = [stoppage for stoppage in stoppages if stoppage.in_sample]
    starts = [stoppage.start for stoppage in sample]
    analysis_of = {analysis.start: analysis for analysis in analyses}
    rows = []
    for shift in shifts:
        own = sample[bisect_left(starts, shift.start) : bisect_left(starts, shift.end)]
        stopped_s = round(sum(stoppage.duration_s or 0.0 for stoppage in own), 3)
        assessment, analysis = shift.assessment or Assessment(), analysis_of.get(shift.start)
        rows.append(
            {
                "start": iso(shift.start, zone),
                "end": iso(shift.end, zone),
                "working": shift.working,
                "left_out": plain(shift.left_out, zone),
                "exposure_s": shift.exposure_s,
                "coverage": shift.coverage,
                "gas_stoppages": shift.gas_stoppages,
                "stopped_s": stopped_s,
                "loss": stopped_s * shift.cost_per_s,
                "quantities": plain(six_quantities(own), zone),
                "method": plain(assessment.method, zone),
                "provisional": assessment.provisional,
                "k": assessment.k,
                "k_low": assessment.k_low,
                "k_high": assessment.k_high,
                "watch": assessment.watch,
                "rate_rising": assessment.rate_rising is not None,
                "expected_loss": assessment.expected_loss,
                "expected_loss_low": assessment.expected_loss_low,
                "expected_loss_high": assessment.expected_loss_high,
                "verdict": plain(assessment.verdict, zone),
                "reasons": plain(assessment.reasons, zone),
                "limits": plain(shift.limits, zone),
                "crossings": plain(analysis.crossings, zone) if analysis else None,
                "hazard": plain(analysis.hazard, zone) if analysis else None,
            }
        )
    return rows


def assessment_json(assessment: Assessment, zone: ZoneInfo) -> Json:
    """Without what only carries an alert's hysteresis from one shift to the next."""
    view: Json = plain(assessment, zone)
    return {name: value for name, value in view.items() if not name.endswith("_cleared")}


def alert_json(alert: Alert, site: Site, language: str | None = None) -> Json:
    wording = describe(alert, language or site.site.language, site.zone, site.site.currency)
    view: Json = plain(alert, site.zone)
    return view | wording._asdict()
