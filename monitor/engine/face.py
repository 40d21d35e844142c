"""One face: its channels, stoppage machine, shift tally and ledger, stepped together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

from adapters.reading import Quality, Reading
from monitor.alerts.board import AlertBoard
from monitor.alerts.rules import Link, judge_gas, judge_signal
from monitor.detection.channel import Channel, ChannelState, above
from monitor.detection.machine import MachineState, StoppageMachine
from monitor.detection.signals import TRIPPED, FaceSignals, Head
from monitor.detection.tally import Tally
from monitor.engine.ledger import Ledger
from monitor.engine.results import Result
from monitor.site import Face, Site

# A recording has no links, so its signals are judged as if on one that was always up.
_NO_LINK = Link(True, -inf)


@dataclass(slots=True)
class FaceState:
    channels: dict[str, ChannelState] = field(default_factory=dict)
    machine: MachineState = field(default_factory=MachineState)
    # The last is the present shift. Any before it have ended and wait for a halt to be decided.
    tallies: list[Tally] = field(default_factory=list)


class FaceWatch:
    def __init__(
        self,
        site: Site,
        face: Face,
        ledger: Ledger,
        board: AlertBoard,
        links: Mapping[str, Link],
        state: FaceState,
    ) -> None:
        assert face.production is not None
        self.face = face
        self.ledger = ledger
        self.state = state
        self.due = self._next_loss = -inf
        self._calendar = site.calendar
        self._board = board
        self._links = links
        self._production = face.production.signal
        self._link_of = {signal: site.link_of.get(signal, "") for signal in face.detection_signals}

        levels = {s.signal: [s.clear, s.warn, s.trip] for s in face.methane}
        levels[face.production.signal] = [above(face.production.level)]
        if face.protection:
            levels[face.protection] = [TRIPPED]
        state.channels = {name: state.channels.get(name, ChannelState()) for name in face.signals}
        self.channels = {
            name: Channel(
                levels.get(name, ()), site.stale_after(face), name in site.on_change, kept
            )
            for name, kept in state.channels.items()
        }
        self.signals = FaceSignals(
            [Head(sensor, self.channels[sensor.signal]) for sensor in face.methane],
            self.channels[face.production.signal],
            face.production.level,
            self.channels[face.protection] if face.protection else None,
            face.detection.look_back,
        )
        self.machine = StoppageMachine(face.name, face.detection, state.machine)

    def link(self, signal: str) -> Link:
        return self._links.get(self._link_of[signal], _NO_LINK)

    def wake(self, now: float, results: list[Result]) -> None:
        """Step if a wait has really run out. Most wake-ups only find that a value was renewed."""
        if self.due > -inf:
            self.due = self._next_due()
        if self.due <= now:
            self.step(now, results)

    def step(self, now: float, results: list[Result]) -> None:
        for name, channel in self.channels.items():
            if channel.expires <= now:
                channel.expire(now)
                results.append(Reading(name, now, None, Quality.STALE))
        tally = self._tally_at(now)
        halt = self.state.machine.halt
        conditions = self.signals.conditions(now, None if halt is None else halt.start)
        for stoppage in self.machine.step(now, conditions, tally.exposure.read(now)):
            results.append(stoppage)
            if stoppage.end is not None:
                self.ledger.record(stoppage)
        valid = self.signals.valid
        tally.coverage.set(valid, now)
        tally.exposure.set(valid and bool(conditions.producing) and self.machine.exposed, now)

        tallies = self.state.tallies
        while len(tallies) > 1 and self.machine.decided_by(tallies[0].period.end) <= now:
            self._close(tallies.pop(0), now, results)

        face = self.face
        judge_gas(
            self._board, now, face.name, self.signals, face.detection, self.link(self._production)
        )
        for signal in self._link_of:
            channel, link = self.channels[signal], self.link(signal)
            judge_signal(self._board, now, face.name, signal, channel, link)
        self._next_loss = self.signals.next_loss(now)
        self.due = self._next_due()

    def finish(self, now: float, results: list[Result]) -> None:
        """The data ends here for good: close the shift on what there is."""
        tallies = self.state.tallies
        if tallies[-1].period.start < now:
            tallies[-1].exposure.set(False, now)
            tallies[-1].coverage.set(False, now)
            tallies.append(Tally(self._calendar.shift_at(tallies[-1].period.end)))
        while len(tallies) > 1:
            self._close(tallies.pop(0), now, results)

    def _next_due(self) -> float:
        tallies = self.state.tallies
        return min(
            self.machine.due,
            self._next_loss,
            tallies[-1].period.end,
            self.machine.decided_by(tallies[0].period.end) if len(tallies) > 1 else inf,
            *(channel.expires for channel in self.channels.values()),
        )

    def _tally_at(self, now: float) -> Tally:
        tallies = self.state.tallies
        if not tallies:
            tallies.append(Tally(self._calendar.shift_at(now)))
        while (end := tallies[-1].period.end) <= now:
            # After a change of shift times, the first new shift starts where the last old one ends.
            following = replace(self._calendar.shift_at(end), start=end)
            tallies.append(tallies[-1].roll_over(following))
        return tallies[-1]

    def _close(self, tally: Tally, now: float, results: list[Result]) -> None:
        if (so_far := self.machine.so_far(now)) is not None:
            self.ledger.record(so_far)
        period = tally.period
        coverage = round(tally.coverage.total / (period.end - period.start), 6)
        results.append(self.ledger.close_shift(period, tally.exposure.total, coverage, now))
