"""Readings and clock ticks in; stoppages, shifts and alerts out.

The engine works in event time. Items wait in time order until `advance` passes them, and all that
share a moment are applied before a face is stepped, so batching cannot change a result. Only
`advance` moves time: a reading from the future waits, and drags nothing forward.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf

import numpy as np

from adapters.reading import LinkState, Quality, Reading
from adapters.trace import Trace
from monitor.alerts.alert import Kind
from monitor.alerts.board import AlertBoard, BoardState
from monitor.alerts.rules import UNREPORTED, Link, judge_line
from monitor.detection.channel import Channel
from monitor.detection.machine import StoppageMachine
from monitor.detection.screen import screen, screen_trace
from monitor.detection.settings import DetectionSettings
from monitor.engine.face import FaceState, FaceWatch
from monitor.engine.ledger import Ledger, LedgerState, Past
from monitor.engine.results import Result
from monitor.site import Site


@dataclass(slots=True)
class Checkpoint:
    """With the readings at or after `time`, and the journal's shifts, all the engine knows."""

    time: float | None = None
    faces: dict[str, FaceState] = field(default_factory=dict)
    ledgers: dict[str, LedgerState] = field(default_factory=dict)
    board: BoardState = field(default_factory=BoardState)


Listener = tuple[FaceWatch, Channel]
# When it applies, its place in the queue, the item, the time it holds until, and who takes it.
Waiting = tuple[float, int, Reading | LinkState, float, list[Listener]]


class Engine:
    def __init__(
        self,
        site: Site,
        past: Mapping[str, Past] | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        checkpoint = checkpoint or Checkpoint()
        # Everything before this moment has been processed.
        self.time = checkpoint.time
        self.counters: Counter[str] = Counter()
        self.board = AlertBoard(checkpoint.board)
        self.links: dict[str, Link] = {}
        self.ledgers = {
            face.name: Ledger(
                face,
                site.calendar,
                self.board,
                (past or {}).get(face.name),
                checkpoint.ledgers.get(face.name),
            )
            for face in site.faces
        }
        self.faces = {
            face.name: FaceWatch(
                site,
                face,
                self.ledgers[face.name],
                self.board,
                self.links,
                checkpoint.faces.get(face.name, FaceState()),
            )
            for face in site.faces
            if face.signals
        }
        self.methane = {sensor.signal for face in site.faces for sensor in face.methane}
        self.listeners: dict[str, list[Listener]] = {}
        self._on_link: dict[str, list[Listener]] = {link.name: [] for link in site.links}
        for watch in self.faces.values():
            for signal, channel in watch.channels.items():
                self.listeners.setdefault(signal, []).append((watch, channel))
                self._on_link.get(site.link_of.get(signal, ""), []).append((watch, channel))
        lines: dict[object, list[str]] = defaultdict(list)
        for device in site.modbus:
            lines[device.endpoint].append(device.name)
        self._line_of = {name: line for line in lines.values() for name in line}
        self._line_of |= {broker.name: [broker.name] for broker in site.mqtt}
        self._waiting: list[Waiting] = []
        self._order = count()
        self._results: list[Result] = []
        self._due = -inf
        if self.time is not None:
            self._clear_orphaned_alerts(self.time)
            for name in sorted(checkpoint.faces.keys() - self.faces.keys()):
                machine = StoppageMachine(name, DetectionSettings(), checkpoint.faces[name].machine)
                self._results += filter(None, [machine.so_far(self.time)])

    @property
    def checkpoint(self) -> Checkpoint:
        """Shares its parts with the engine: write it out before the next call."""
        return Checkpoint(
            self.time,
            {name: watch.state for name, watch in self.faces.items()},
            {name: ledger.state for name, ledger in self.ledgers.items()},
            self.board.state,
        )

    def await_links(self) -> None:
        """Live sources are about to start: until one reports, nothing says that it is alive."""
        for name, listeners in self._on_link.items():
            self.links[name] = UNREPORTED
            if self.time is not None:
                for watch, channel in listeners:
                    channel.release(self.time)
                    watch.due = self._due = -inf

    def link_reports(self, time: float) -> list[LinkState]:
        """What is known of the links, as their sources would report it at that time."""
        return [
            LinkState(name, time, link.up, link.detail)
            for name, link in self.links.items()
            if link.up is not None
        ]

    def feed(self, items: Iterable[Reading | LinkState]) -> None:
        now = -inf if self.time is None else self.time
        for item in items:
            if isinstance(item, LinkState):
                listeners = self._on_link.get(item.link)
            elif (listeners := self.listeners.get(item.signal)) is not None:
                if item.quality is Quality.STALE and item.undated:
                    continue
                if item.signal in self.methane:
                    item = screen(item)
                if item.time < now:
                    self._feed_late(item, listeners, now)
                    continue
            if listeners is not None:
                entry = max(now, item.time), next(self._order), item, item.time, listeners
                heappush(self._waiting, entry)

    def feed_traces(self, traces: Mapping[str, Trace]) -> None:
        """As `feed` for readings that are on time, but a run in one band costs one step."""
        for signal, trace in traces.items():
            if signal in self.methane:
                trace = screen_trace(trace)
            for listener in self.listeners.get(signal, ()) if len(trace.times) else ():
                starts = listener[1].run_starts(trace)
                ends = trace.times[np.append(starts[1:], len(trace.times)) - 1].tolist()
                for first, until in zip(trace.take(starts).readings(signal), ends, strict=True):
                    self._waiting.append((first.time, next(self._order), first, until, [listener]))
        heapify(self._waiting)

    def advance(self, to: float) -> list[Result]:
        """Process all that lies before `to`, and return what has come of it since the last call."""
        waiting = self._waiting
        if self.time is None:
            self.time = min(to, waiting[0][0]) if waiting else to
        while (now := max(self.time, min(self._due, waiting[0][0] if waiting else inf))) < to:
            self.time = now
            moved: set[FaceWatch] = set()
            while waiting and waiting[0][0] <= now:
                _, _, item, until, listeners = heappop(waiting)
                if isinstance(item, LinkState):
                    self._apply_link(item, listeners, now)
                    moved.update(watch for watch, _ in listeners)
                    self._due = now
                    continue
                for watch, channel in listeners:
                    if channel.apply(now, item.value, item.quality, item.undated, until):
                        moved.add(watch)
            if moved or self._due <= now:
                self._step(now, moved)
        self.time = max(self.time, to)
        self._results += self.board.take_changes()
        self._due = min(self._due, self.board.due)
        results, self._results = self._results, []
        return results

    def finish(self, last: float) -> list[Result]:
        """End a recording whose last reading is at `last`. A stoppage that is open stays open."""
        results = self.advance(last + 0.001)
        for watch in self.faces.values():
            watch.finish(last, results)
        return results + self.board.take_changes()

    def _step(self, now: float, moved: set[FaceWatch]) -> None:
        board, due = self.board, inf
        if board.due <= now:
            board.settle(now)
        for watch in self.faces.values():
            if watch in moved:
                watch.step(now, self._results)
            elif watch.due <= now:
                watch.wake(now, self._results)
            due = min(due, watch.due)
        self._results += board.take_changes()
        self._due = min(due, board.due)

    def _feed_late(self, reading: Reading, listeners: list[Listener], now: float) -> None:
        """The past is not rewritten, but a late value that is still fresh is the best there is."""
        self.counters["late_readings"] += 1
        for watch, channel in listeners:
            fresh = reading.time + channel.stale_after > now
            if fresh or channel.on_change:
                late = reading._replace(undated=reading.undated or not fresh)
                entry = now, next(self._order), late, reading.time, [(watch, channel)]
                heappush(self._waiting, entry)

    def _apply_link(self, report: LinkState, listeners: list[Listener], now: float) -> None:
        known = self.links.get(report.link, UNREPORTED)
        self.links[report.link] = known.after(report.up, now, report.detail)
        for _, channel in listeners:
            if report.up:
                channel.source_back()
            else:
                channel.source_lost(now)
        line = self._line_of[report.link]
        judge_line(self.board, now, line, dict.fromkeys(line, UNREPORTED) | self.links)

    def _clear_orphaned_alerts(self, now: float) -> None:
        """No rule would ever clear an alert on a face, signal or link that the site has dropped."""
        links = {*self._line_of, *(", ".join(line) for line in self._line_of.values())}
        for topic in self.board.topics:
            watch = self.faces.get(topic.face or "")
            if topic.kind is Kind.LINK_LOST:
                orphaned = topic.subject not in links
            elif watch is None:
                orphaned = topic.face is not None
            elif topic.kind is Kind.PROTECTION_TRIPPED:
                orphaned = watch.face.protection is None
            else:
                orphaned = topic.subject not in ("", *watch.face.detection_signals)
            if orphaned:
                self.board.gone(topic, now)
