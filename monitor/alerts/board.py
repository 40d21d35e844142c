"""The alert life cycle: raised, acknowledged, shelved for a time, cleared.

Rules state what is true now; the board turns that into alerts. A condition must last its
`raise_after` to raise one and be gone for its `clear_after` to clear it, so a value that hovers
at a limit is one alert.
"""

from dataclasses import dataclass, field, replace
from math import inf

from adapters.errors import InputError
from monitor.alerts.alert import PRIORITY, Alert, AlertChange, Details, Event, Priority, Topic

LONGEST_SHELF_S = {Priority.HIGH: 8 * 3600, Priority.MEDIUM: 7 * 86400, Priority.LOW: 7 * 86400}


@dataclass(slots=True)
class Watch:
    """A topic whose condition holds, or whose alert has not cleared yet."""

    topic: Topic
    details: Details
    alert: Alert | None = None
    # When it raises, or, having an alert, when it clears.
    turns_at: float | None = None
    # Raised while shelved, and nobody has been told of it since.
    unheard: bool = False


@dataclass(frozen=True, slots=True)
class Shelf:
    topic: Topic
    until: float
    who: str


@dataclass(slots=True)
class BoardState:
    next_id: int = 1
    watches: list[Watch] = field(default_factory=list)
    shelves: list[Shelf] = field(default_factory=list)


class AlertBoard:
    def __init__(self, state: BoardState) -> None:
        self._next_id = state.next_id
        self._watches = {watch.topic: watch for watch in state.watches}
        self._shelves = {shelf.topic: shelf for shelf in state.shelves}
        self._changes: list[AlertChange] = []
        self._due: float | None = None

    @property
    def state(self) -> BoardState:
        return BoardState(self._next_id, list(self._watches.values()), list(self._shelves.values()))

    @property
    def topics(self) -> list[Topic]:
        return list(self._watches)

    @property
    def active(self) -> list[Alert]:
        return [watch.alert for watch in self._watches.values() if watch.alert is not None]

    @property
    def due(self) -> float:
        if self._due is None:
            turns = [w.turns_at for w in self._watches.values() if w.turns_at is not None]
            self._due = min([inf, *turns, *(shelf.until for shelf in self._shelves.values())])
        return self._due

    def take_changes(self) -> list[AlertChange]:
        changes, self._changes = self._changes, []
        return changes

    def holds(self, topic: Topic, now: float, details: Details, raise_after: float = 0.0) -> None:
        watch = self._watches.get(topic)
        if watch is None:
            watch = self._watches[topic] = Watch(topic, details)
            self._turn_at(watch, now + raise_after, now)
        elif watch.alert is None:
            watch.details = details
            if watch.turns_at is not None and now + raise_after < watch.turns_at:
                self._turn_at(watch, now + raise_after, now)
        elif watch.turns_at is not None:
            watch.turns_at = self._due = None

    def gone(self, topic: Topic, now: float, clear_after: float = 0.0) -> None:
        watch = self._watches.get(topic)
        if watch is None:
            return
        if watch.alert is None:
            self.unknown(topic)
        elif watch.turns_at is None or not clear_after:
            self._turn_at(watch, now + clear_after, now)

    def unknown(self, topic: Topic) -> None:
        """The condition cannot be judged: nothing is raised, and a standing alert stays."""
        if (watch := self._watches.get(topic)) is not None:
            watch.turns_at = self._due = None
            if watch.alert is None:
                del self._watches[topic]

    def settle(self, now: float) -> None:
        """Carry out what has come due."""
        for shelf in [shelf for shelf in self._shelves.values() if shelf.until <= now]:
            self._unshelve(shelf.topic, now)
        for watch in list(self._watches.values()):
            if watch.turns_at is not None:
                self._turn_at(watch, watch.turns_at, now)

    def acknowledge(self, alert: Alert, who: str, now: float) -> Alert:
        """A cleared alert can be acknowledged too. The first acknowledgement stands."""
        if alert.acknowledged is not None:
            return alert
        alert = replace(alert, acknowledged=now, acknowledged_by=who)
        return self._announce(alert, Event.ACKNOWLEDGED, now)

    def shelve(self, alert: Alert, duration_s: float, who: str, now: float) -> Alert:
        """Silence the alert's topic, repeats included. A duration of 0 ends the shelving."""
        longest = LONGEST_SHELF_S[alert.priority]
        if not 0 <= duration_s <= longest:
            raise InputError(
                f"a {alert.priority}-priority alert can be shelved for at most {longest // 3600} h"
            )
        watch = self._watches.get(alert.topic)
        if watch is None or watch.alert is None or watch.alert.id != alert.id:
            raise InputError(f"alert {alert.id} has cleared, so there is nothing to shelve")
        if duration_s:
            self._shelves[alert.topic] = Shelf(alert.topic, now + duration_s, who)
            self._due = None
            shelved = replace(watch.alert, shelved_until=now + duration_s, shelved_by=who)
            self._announce(shelved, Event.SHELVED, now)
        elif alert.topic in self._shelves:
            self._unshelve(alert.topic, now)
        return watch.alert

    def _unshelve(self, topic: Topic, now: float) -> None:
        del self._shelves[topic]
        self._due = None
        watch = self._watches.get(topic)
        if watch is not None and watch.alert is not None:
            back = replace(watch.alert, shelved_until=None, shelved_by=None)
            self._announce(back, Event.UNSHELVED, now)

    def _turn_at(self, watch: Watch, moment: float, now: float) -> None:
        self._due = None
        watch.turns_at = moment if moment > now else None
        if moment > now:
            return
        shelf = self._shelves.get(watch.topic)
        if watch.alert is None:
            kind, face, subject = watch.topic
            alert = Alert(self._next_id, kind, face, subject, PRIORITY[kind], now, watch.details)
            if shelf is not None:
                alert = replace(alert, shelved_until=shelf.until, shelved_by=shelf.who)
            self._next_id += 1
            watch.alert = alert
            self._announce(alert, Event.RAISED, now, silent=shelf is not None)
        else:
            del self._watches[watch.topic]
            cleared = replace(watch.alert, cleared=max(now, watch.alert.raised))
            self._announce(cleared, Event.CLEARED, now, silent=watch.unheard)

    def _announce(self, alert: Alert, event: Event, now: float, silent: bool = False) -> Alert:
        watch = self._watches.get(alert.topic)
        if watch is not None and watch.alert is not None and watch.alert.id == alert.id:
            watch.alert, watch.unheard = alert, silent
        self._changes.append(AlertChange(alert, event, now, silent))
        return alert
