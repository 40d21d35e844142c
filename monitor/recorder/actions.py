"""What people do. Each action is kept with who and when, and overwrites nothing."""

from dataclasses import replace

from adapters.errors import InputError
from monitor.alerts.alert import Alert, Event
from monitor.journal.entries import AlertAction
from monitor.recorder.core import Recorder
from monitor.records import Cause, Correction, Measure, Stoppage

LONGEST_TEXT = 2000


class NotFound(InputError):
    """The alert or stoppage that an action names does not exist."""


def acknowledge(recorder: Recorder, now: float, alert_id: int, who: str) -> Alert:
    alert, who = _find_alert(recorder, alert_id), _text("name", who)
    if alert.acknowledged is None:
        alert = recorder.engine.board.acknowledge(alert, who, now)
        recorder.batch.entries.append(AlertAction(alert.id, Event.ACKNOWLEDGED, None, "", who, now))
    return alert


def shelve(
    recorder: Recorder, now: float, alert_id: int, duration_s: float, reason: str, who: str
) -> Alert:
    """A duration of 0 ends the shelving, and needs no reason."""
    alert, who = _find_alert(recorder, alert_id), _text("name", who)
    reason = _text("reason", reason) if duration_s or reason.strip() else ""
    alert = recorder.engine.board.shelve(alert, duration_s, who, now)
    event = Event.SHELVED if duration_s else Event.UNSHELVED
    recorder.batch.entries.append(
        AlertAction(alert.id, event, alert.shelved_until, reason, who, now)
    )
    return alert


def correct(
    recorder: Recorder,
    now: float,
    face: str,
    start: float,
    cause: Cause | None,
    excluded: bool | None,
    reason: str,
    who: str,
) -> Stoppage:
    """None leaves that part as it is. Past shifts keep their assessments as issued."""
    reason, who = _text("reason", reason), _text("name", who)
    reader = recorder.journal.reader
    if (stoppage := reader.stoppage(recorder.site.face(face).name, start)) is None:
        raise NotFound(f"no stoppage of {face!r} starts at that time")
    if stoppage.end is None:
        raise InputError("the stoppage is still open; correct it once it has ended")
    corrected = replace(
        stoppage,
        cause=cause or stoppage.cause,
        excluded=stoppage.excluded if excluded is None else excluded,
    )
    if corrected == stoppage:
        raise InputError("the correction changes nothing")
    recorder.batch.entries.append(
        Correction(face, stoppage.start, corrected.cause, corrected.excluded, reason, who, now)
    )
    ledger = recorder.engine.ledgers[face]
    ledger.record(corrected)
    ledger.reassess(now)
    recorder.publish(corrected)
    for shift in reader.shifts(face, end=stoppage.start + 0.0005, limit=1):
        if stoppage.start < shift.end:
            count = shift.gas_stoppages + corrected.in_sample - stoppage.in_sample
            recorder.publish(replace(shift, gas_stoppages=count))
    return corrected


def record_measure(
    recorder: Recorder, now: float, face: str, taken_at: float, text: str, who: str
) -> Measure:
    name = recorder.site.face(face).name
    measure = Measure(name, round(taken_at, 3), _text("measure", text), _text("name", who), now)
    recorder.batch.entries.append(measure)
    return measure


def _find_alert(recorder: Recorder, alert_id: int) -> Alert:
    unwritten = [entry for entry in reversed(recorder.batch.entries) if isinstance(entry, Alert)]
    for alert in *recorder.engine.board.active, *unwritten:
        if alert.id == alert_id:
            return alert
    if 0 < alert_id < 2**53 and (stored := recorder.journal.reader.alert(alert_id)) is not None:
        return stored
    raise NotFound(f"there is no alert {alert_id}")


def _text(what: str, text: str) -> str:
    # Half a surrogate pair cannot be stored, and would fail every commit after this one.
    text = text.strip().encode(errors="replace").decode()
    if not 0 < len(text) <= LONGEST_TEXT:
        raise InputError(f"the {what} needs 1 to {LONGEST_TEXT} characters")
    return text
