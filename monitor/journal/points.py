"""The InfluxDB points of the journal's records.

A point is identified by its tags and time, so whatever may be corrected is a field: writing the
record again replaces the point.
"""

from adapters.influx.lines import line, series
from adapters.reading import Quality
from monitor.alerts.alert import Alert
from monitor.engine.results import Shift
from monitor.journal.entries import Analysis
from monitor.records import Stoppage

Fields = dict[str, float | bool | str | None]

_ASSESSED = (
    "method",
    "provisional",
    "expected_loss",
    "expected_loss_low",
    "expected_loss_high",
    "k",
    "k_low",
    "k_high",
    "watch",
    "verdict",
    "poisson_mean",
    "mean_duration_s",
    "weibull_shape",
    "weibull_scale_s",
)
_CROSSED = ("observed_share", "predicted_share", "observed_crossings", "predicted_crossings")


class Points:
    def __init__(self, site: str) -> None:
        self._site = site
        # For each signal: its series, and the time and millisecond of its latest point.
        self._latest: dict[str, tuple[str, float, int]] = {}

    def reading(self, signal: str, time: float, value: float | None, quality: Quality) -> str:
        """Only a measurement is a `value`; what a faulty or calibrating head showed is `raw`."""
        prefix, latest, taken = self._latest.get(signal) or (
            self._series("reading", signal=signal),
            0.0,
            -1,
        )
        millisecond = round(time * 1000)
        if time >= latest:
            # Messages that arrive in one millisecond would overwrite each other.
            millisecond = max(millisecond, taken + 1)
            self._latest[signal] = prefix, time, millisecond
        if quality is Quality.GOOD:
            return f'{prefix} value={value!r},quality="good" {millisecond}'
        name = "value" if quality is Quality.STALE else "raw"
        return line(prefix, {name: value, "quality": quality.value}, millisecond / 1000)

    def of(self, record: object) -> list[str]:
        """None for a kind of record that stays in the journal."""
        match record:
            case Stoppage():
                return [self._stoppage(record)]
            case Shift():
                return [self._shift(record)]
            case Alert():
                return [self._alert(record)]
            case Analysis():
                return self._analysis(record)
        return []

    def _stoppage(self, stoppage: Stoppage) -> str:
        fields: Fields = {
            "cause": stoppage.cause.value,
            "open": stoppage.end is None,
            "duration_s": stoppage.duration_s,
            "ventilation_s": stoppage.ventilation_s,
            "restart_s": stoppage.restart_s,
            "censored": stoppage.censored,
            "excluded": stoppage.excluded,
            "in_sample": stoppage.in_sample,
        }
        return line(self._series("stoppage", face=stoppage.face), fields, stoppage.start)

    def _shift(self, shift: Shift) -> str:
        fields: Fields = {
            "duration_s": shift.end - shift.start,
            "working": shift.working,
            "left_out": shift.left_out,
            "exposure_s": shift.exposure_s,
            "coverage": shift.coverage,
            "gas_stoppages": shift.gas_stoppages,
        }
        if shift.assessment is not None:
            fields |= {name: getattr(shift.assessment, name) for name in _ASSESSED}
            fields["rate_rising"] = shift.assessment.rate_rising is not None
        return line(self._series("shift", face=shift.face), fields, shift.start)

    def _alert(self, alert: Alert) -> str:
        fields: Fields = {
            "id": alert.id,
            "priority": alert.priority.value,
            "active": alert.cleared is None,
            "duration_s": None if alert.cleared is None else round(alert.cleared - alert.raised, 3),
            "acknowledged": alert.acknowledged is not None,
            "acknowledged_by": alert.acknowledged_by,
            "shelved": alert.shelved_until is not None,
        }
        prefix = self._series("alert", face=alert.face, kind=alert.kind, subject=alert.subject)
        return line(prefix, fields, alert.raised)

    def _analysis(self, analysis: Analysis) -> list[str]:
        face, points = analysis.face, []
        for sensor in analysis.crossings:
            for level, crossings in ("warn", sensor.warn), ("trip", sensor.trip):
                fields: Fields = {name: getattr(crossings, name) for name in _CROSSED}
                prefix = self._series("crossing", face=face, signal=sensor.signal, level=level)
                points.append(line(prefix, fields | {"limit": crossings.level}, analysis.start))
        if (hazard := analysis.hazard) is not None:
            fields = {"probability": hazard.probability, "tree": hazard.tree}
            points.append(line(self._series("hazard", face=face), fields, analysis.start))
            for rank, event in enumerate(hazard.contributors, 1):
                fields = {"rank": rank, "label": event.label, "basis": event.basis.value}
                fields |= {"probability": event.probability, "criticality": event.criticality}
                prefix = self._series("hazard_event", face=face, event=event.event)
                points.append(line(prefix, fields, analysis.start))
        return points

    def _series(self, measurement: str, **tags: str | None) -> str:
        return series(measurement, {"site": self._site, **tags})
