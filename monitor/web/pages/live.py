"""The parts of a page that change every second: the clock, the faces and the alerts."""

from collections.abc import Sequence
from typing import NamedTuple

from adapters.reading import Quality
from monitor.alerts.alert import Alert, Priority
from monitor.alerts.board import LONGEST_SHELF_S
from monitor.alerts.wording import Wording, describe
from monitor.engine.status import Activity, FaceStatus, SensorStatus
from monitor.report.markup import Content, Html, el, join
from monitor.report.record_sections import priority_badge
from monitor.report.voice import MISSING, Voice
from monitor.site import Face, Site
from monitor.web.feed import Snapshot
from monitor.web.pages.parts import action_button, address, dialog_button

_ICONS = {
    Activity.CUTTING: "M5 3l16 9-16 9z",
    Activity.VENTILATING: "M0 4h15V0l8 6-8 6V8H0zM0 16h10v-4l8 6-8 6v-4H0z",
    Activity.RESTARTING: "M4 2h16l-7 10 7 10H4l7-10z",
    Activity.IDLE: "M5 4h5v16H5zM14 4h5v16h-5z",
    Activity.NO_DATA: "M2 5l3-3 7 7 7-7 3 3-7 7 7 7-3 3-7-7-7 7-3-3 7-7z",
}


class _Listed(NamedTuple):
    alert: Alert
    repeats: int = 1


def regions(say: Voice, site: Site, snapshot: Snapshot, face: str | None) -> dict[str, Html]:
    """By the id of the element that each fills."""
    status = snapshot.status
    listed = [*map(_Listed, status.alerts)]
    listed += [_Listed(group.latest, group.count) for group in snapshot.unacknowledged]
    listed.sort(key=lambda item: _place(item.alert))
    watched = {each.name: each for each in status.faces}
    cards = (
        _card(say, each, watched.get(each.name), status.time, listed)
        for each in site.faces
        if face in (None, each.name)
    )
    own = [item for item in listed if face is None or item.alert.face in (face, None)]
    return {
        "clock": join(el("b", say.clock(status.time, seconds=True)), " ", say.date(status.time)),
        "tally": _tally(say, listed),
        "troubles": join(_trouble(say, alert) for alert in snapshot.troubles),
        "faces": join(cards),
        "alerts": join(_alert(say, *item) for item in own)
        or el("p.note", say("No active alerts.")),
    }


def sounding(snapshot: Snapshot) -> bool:
    return any(a.priority is Priority.HIGH and _wants_answer(a) for a in snapshot.status.alerts)


def _place(alert: Alert) -> tuple[bool, bool, int, int]:
    """Acknowledging an active alert moves no row, so the next click lands where it was aimed."""
    shelved, cleared = alert.shelved_until is not None, alert.cleared is not None
    return shelved, cleared, -alert.priority.rank, -alert.id


def _wants_answer(alert: Alert) -> bool:
    return alert.acknowledged is None and alert.shelved_until is None


def _words(say: Voice, alert: Alert) -> Wording:
    return describe(alert, say.language, say.zone, say.currency)


def _tally(say: Voice, listed: Sequence[_Listed]) -> Html:
    badges = []
    for priority in reversed(Priority):
        alerts = [a for a, _ in listed if a.priority is priority and a.shelved_until is None]
        if alerts:
            new = "new" if any(map(_wants_answer, alerts)) else ""
            badge = priority_badge(say, priority, str(len(alerts)))
            badges.append(el(f"span.{new}", badge, title=say.term(priority)))
    return join(badges)


def _trouble(say: Voice, alert: Alert) -> Html:
    words = _words(say, alert)
    return el(f"p.{alert.priority}", el("b", words.title), f". {words.happened} {words.action}")


def _card(
    say: Voice, face: Face, status: FaceStatus | None, now: float, listed: Sequence[_Listed]
) -> Html:
    name = el("h2", el("a", face.name, href=address(say, "/face", name=face.name)))
    if status is None:
        note = el("p.note", say("Not monitored: this face has no signals."))
        return el("article.card", name, note, data_key=face.name)
    own = [a for a, _ in listed if a.face == face.name and a.shelved_until is None]
    active = [alert for alert in own if alert.cleared is None]
    worst: Content = el("span.note", say("No active alerts."))
    if active:
        more = " " + say("(+{count} more)", count=len(active) - 1) if len(active) > 1 else None
        worst = priority_badge(say, active[0].priority), el("b", _words(say, active[0]).title, more)
    elif own:
        worst = priority_badge(say, own[0].priority), say("Cleared, not acknowledged")
    elif shelved := sum(alert.face == face.name for alert, _ in listed):
        worst = say("Shelved alerts: {count}", count=shelved)
    return el(
        f"article.card.{active[0].priority if active else ''}",
        name,
        _activity(say, face, status, now),
        el(
            f"div.sensors.{'many' * (len(status.sensors) > 1)}",
            (_sensor(say, s) for s in status.sensors),
        ),
        _shift_figures(say, status),
        el("div.worst", worst),
        data_key=face.name,
    )


def _activity(say: Voice, face: Face, status: FaceStatus, now: float) -> Html:
    remarks = [say.term(status.cause)] if status.cause else []
    if status.since is not None:
        remarks.append(say("since {time}", time=say.clock(status.since)))
    if status.producing is None:
        remarks.append(say("machine state unknown"))
    if face.protection and status.tripped is None:
        remarks.append(say("protection state unknown"))
    icon = el("svg", el("path", d=_ICONS[status.activity]), viewBox="0 0 24 24", aria_hidden="true")
    timer = None if status.since is None else say.duration(now - status.since)
    return el(
        f"div.activity.{status.activity}",
        el("div.now", icon, el("b", say.term(status.activity)), el("span.timer", timer)),
        el("small.now", " · ".join(remarks) or "\u00a0"),
    )


def _sensor(say: Voice, sensor: SensorStatus) -> Html:
    value, full = sensor.value, 1.4 * sensor.trip
    reading: Content
    if value is None:
        state = "over" if sensor.quality is Quality.OVER_RANGE else "void"
        reading, remark = el("b.word", say.term(sensor.quality)), None
        if sensor.quality is Quality.STALE and sensor.heard_at is not None:
            remark = say("last heard {time}", time=say.time(sensor.heard_at))
    else:
        state = "trip" if value >= sensor.trip else "warn" if value >= sensor.warn else "good"
        reading = el("b", say.number(value, 2)), el("span.unit", "% CH₄")
        remark = {"trip": say("over trip"), "warn": say("over warning")}.get(state)

    def along(level: float) -> str:
        return f"{100 * min(max(level / full, 0), 1):.1f}%"

    marks = [
        (
            el(f"line.{kind}", x1=along(level), x2=along(level), y1=0, y2="62%"),
            el(
                f"text.{kind}",
                el("tspan", name, " "),
                say.number(level, 2),
                x=along(level),
                y="100%",
            ),
        )
        for kind, name, level in (
            ("warn", say("warning"), sensor.warn),
            ("trip", say("trip"), sensor.trip),
        )
    ]
    level = None if value is None else el("rect.level.now", width=along(value), height="50%")
    return el(
        f"div.sensor.{state}",
        el("div.name", el("span", sensor.signal), el("b.now", remark)),
        el("div.reading", el("span.now", reading)),
        el(
            "svg.gauge",
            el("rect.track", width="100%", height="50%"),
            marks,
            level,
            aria_hidden="true",
        ),
        data_key=sensor.signal,
    )


def _shift_figures(say: Voice, status: FaceStatus) -> Html:
    found = status.assessment
    trend = say.interval(found.k_low, found.k_high, 2) if found.k is not None else None
    mark, name = "", "k"
    if found.rate_rising:
        mark, name = "▲", say("k: rising")
    elif found.watch:
        name = say("k: watch")
    known = status.shift is not None
    items = (
        (
            say("Gas stops this shift"),
            str(status.gas_stoppages) if known else MISSING,
            say.duration(status.stopped_s) if known else None,
        ),
        (say("Loss this shift"), say.number(status.loss) if known else MISSING, say.currency),
        (name, (say.number(found.k, 2), el("span.rising", mark)), trend),
    )
    return el(
        "dl",
        (el("div", el("dt", a), el("dd.now", b, el("small", c or "\u00a0"))) for a, b, c in items),
    )


def _alert(say: Voice, alert: Alert, count: int) -> Html:
    words, url = _words(say, alert), f"/api/v1/alerts/{alert.id}"
    title = f"{alert.face}: {words.title}" if alert.face else words.title
    state: Content = None
    if alert.cleared is not None:
        state = say("Cleared {time}, not acknowledged", time=say.time(alert.cleared))
    elif alert.shelved_until is not None:
        until = say.time(alert.shelved_until)
        state = say("Shelved by {who} until {time}", who=alert.shelved_by, time=until)
    answer: Content = action_button(
        say("Acknowledge") if count == 1 else say("Acknowledge all {count}", count=count),
        f"{url}/acknowledge",
        kind="main",
        repeats=alert.cleared is not None,
    )
    if alert.acknowledged is not None:
        signed = f"{alert.acknowledged_by}, {say.clock(alert.acknowledged)}"
        answer = el("span", f"✓ {say('Acknowledged')}", el("small", signed))
    shelf: Content = None
    if alert.shelved_until is not None:
        shelf = action_button(say("Unshelve"), f"{url}/shelve", duration_s=0)
    elif alert.cleared is None:
        longest_s = LONGEST_SHELF_S[alert.priority]
        shelf = dialog_button(say("Shelve…"), "shelve", f"{url}/shelve", title, longest_s=longest_s)
    new = "new" if _wants_answer(alert) and alert.cleared is None else ""
    past = "past" if state else ""
    return el(
        f"div.alert.{alert.priority}.{new}.{past}",
        el("div", priority_badge(say, alert.priority), el("small", say.time(alert.raised))),
        el(
            "div.text",
            el("b", title),
            el("span.state", state),
            el("p", words.happened, " ", None if alert.cleared else el("i", words.action)),
        ),
        el("div.answer", answer),
        el("div.shelf", shelf),
        data_key=alert.id,
    )
