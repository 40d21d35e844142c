"""Feeds the engine, and gathers all that follows into the journal's next transaction."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import inf
from pathlib import Path

import numpy as np

from adapters.reading import Delivery, LinkState, Quality, Reading
from adapters.trace import QUALITY_CODE, Trace
from monitor.alerts.alert import AlertChange
from monitor.detection.screen import screen, screen_trace
from monitor.engine import Engine
from monitor.engine.results import Result
from monitor.journal.database import refusing_damage
from monitor.journal.points import Points
from monitor.journal.schema import REPEAT, UNDATED
from monitor.journal.writer import Batch, Entry, Journal
from monitor.recorder.intake import ChangeFilter, Receipts
from monitor.recorder.notices import notices
from monitor.recorder.past import load_past
from monitor.site import Site

INFLUXDB = "influxdb"
_HEARTBEAT_S = 60.0
# Signals sent on change can be quiet for hours, and to a restart all since the checkpoint is a gap.
_CHECKPOINT_S = 1.0
# While the journal cannot be written, readings that no broker holds are dropped beyond this many.
MOST_UNWRITTEN_READINGS = 200_000


def open_journal(site: Site, folder: Path | None = None) -> Journal:
    """Face signals come first, so that they share few shelves."""
    watched = [signal for face in site.faces for signal in face.signals]
    return Journal(folder or site.site.data_dir, site.site.name, [*watched, *site.link_of])


class Recorder:
    def __init__(self, site: Site, journal: Journal, *, outputs: bool) -> None:
        """Without `outputs` nothing is queued for InfluxDB or for notification."""
        self.site = site
        self.journal = journal
        self.counters: Counter[str] = Counter()
        self.batch = Batch()
        self._points = Points(site.site.name) if outputs and site.influxdb else None
        self._lines: list[str] = []
        self._notifies = outputs
        # No longer than any stale_after: the first reading after a gap must be kept.
        self._filter = ChangeFilter(min(_HEARTBEAT_S, *map(site.stale_after, site.faces)))
        reader = journal.reader
        with refusing_damage(journal.path):
            past = {face.name: load_past(reader, site, face) for face in site.faces}
            self.engine = Engine(site, past, reader.checkpoint())
            self._receipts = Receipts(reader.receipts())
            since = -inf if self.engine.time is None else self.engine.time
            self.engine.feed(reader.unprocessed(list(self.engine.listeners), since))
        self._checkpointed_at = since

    def take(self, deliveries: Iterable[Delivery]) -> None:
        """Times are rounded to the millisecond here, once, for the engine and the record alike."""
        methane, watched = self.engine.methane, self.engine.listeners
        keeps, store = self._filter.keeps, self._store
        for_engine: list[Reading | LinkState] = []
        full = len(self.batch.rows) >= MOST_UNWRITTEN_READINGS
        exact = time = inf
        count = 0
        for items, ack, receipt, redelivered in deliveries:
            if receipt is not None:
                if redelivered and receipt in self._receipts:
                    self.counters["redelivered_messages"] += 1
                    continue
                self._receipts.add(receipt)
                self.batch.receipts.append(receipt)
            for item in items:
                if item.time != exact:
                    exact, time = item.time, round(item.time, 3)
                if isinstance(item, LinkState):
                    for_engine.append(item._replace(time=time))
                    continue
                count += 1
                signal, _, value, quality, undated = item
                if signal in watched:
                    if signal in methane:
                        quality = screen(item).quality
                    for_engine.append(Reading(signal, time, value, quality, undated))
                if full and ack is None:
                    self.counters["dropped_readings"] += 1
                elif keeps(signal, time, value, quality):
                    store(signal, time, value, quality, UNDATED * undated)
                elif signal in watched:
                    store(signal, time, value, quality, UNDATED * undated | REPEAT)
        self.counters["readings"] += count
        self.engine.feed(for_engine)

    def take_block(self, block: Mapping[str, Trace]) -> float:
        """Take a block of a recording, process it up to its last moment, and return that moment.

        Readings of that very moment wait for the next block, which may hold more of them.
        """
        traces = {}
        for signal, trace in block.items():
            if len(trace.times):
                trace = trace._replace(times=np.rint(trace.times * 1000) / 1000)
                traces[signal] = screen_trace(trace) if signal in self.engine.methane else trace
                kept = self._filter.thin(traces[signal])
                self.batch.traces.append((self.journal.signal_ids[signal], kept))
        self.engine.feed_traces(traces)
        last = max((float(trace.times[-1]) for trace in traces.values()), default=-inf)
        if traces:
            self.advance(last)
        return last

    def advance(self, to: float) -> None:
        self.add(self.engine.advance(to))

    def add(self, records: Iterable[Result | Entry]) -> None:
        for record in records:
            if isinstance(record, Reading):
                self._store(record.signal, round(record.time, 3), None, record.quality, 0)
                continue
            if isinstance(record, AlertChange):
                self.batch.outbox += notices(self.site, record) if self._notifies else []
                record = record.alert
            self.batch.entries.append(record)
            self.publish(record)

    def publish(self, record: Entry) -> None:
        """Queue the record's points for InfluxDB."""
        if self._points is not None:
            self._lines += self._points.of(record)

    def commit(self) -> Batch:
        """Return what was stored. On sqlite3.Error the batch is kept for the next try."""
        batch = self.batch
        if self._lines:
            batch.outbox.append((INFLUXDB, "\n".join(self._lines).encode()))
            self._lines = []
        now = -inf if self.engine.time is None else self.engine.time
        if batch or now > self._checkpointed_at + _CHECKPOINT_S:
            self.journal.commit(batch, self.engine.checkpoint)
            self.batch, self._checkpointed_at = Batch(), now
        return batch

    def _store(
        self, signal: str, time: float, value: float | None, quality: Quality, flags: int
    ) -> None:
        signal_id = self.journal.signal_ids[signal]
        self.batch.rows.append((signal_id, time, value, QUALITY_CODE[quality], flags))
        if self._points and not flags & REPEAT:
            self._lines.append(self._points.reading(signal, time, value, quality))
