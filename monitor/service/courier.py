"""Carries one destination's outbox rows to it, in order, until it takes them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable

from adapters.clock import Clock
from adapters.destination import Destination, Unavailable
from adapters.throttled_log import ThrottledLog
from monitor.alerts.alert import Kind
from monitor.journal.reader import JournalReader
from monitor.journal.writer import Entry, Rejected, Sent
from monitor.service.troubles import Troubles

_MOST_BYTES = 2**20
# A store takes a few large writes more cheaply than many small ones.
_GATHER_S = 0.5
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 10.0
_LONGEST_RETRY_AFTER_S = 300.0
_ALERT_AFTER_S = 300.0

_logger = logging.getLogger(__name__)


class Courier:
    def __init__(
        self,
        destination: Destination,
        reader: JournalReader,
        waiting: int,
        clock: Clock,
        troubles: Troubles,
        record: Callable[[list[Entry]], None],
    ) -> None:
        self.destination = destination
        self.waiting = waiting
        self.problem: str | None = None
        self.counters: Counter[str] = Counter()
        self._reader = reader
        self._clock = clock
        self._troubles = troubles
        self._record = record
        self._log = ThrottledLog(_logger)
        self._woken = asyncio.Event()
        # Rows are deleted by a later commit, which a full disk may hold up: never send them again.
        self._last_id = 0
        self._unstored: list[bytes] = []
        self._failing_since: float | None = None

    def stored(self, count: int) -> None:
        self.waiting += count
        self._woken.set()

    def send_unstored(self, payload: bytes) -> None:
        """Send what the journal could not take."""
        self._unstored.append(payload)
        self.stored(1)

    async def run(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while True:
            self._woken.clear()
            try:
                sent = await self._send_next()
            except Unavailable as error:
                self._note_failure(str(error))
                await asyncio.sleep(
                    max(pause_s, min(error.retry_after_s or 0, _LONGEST_RETRY_AFTER_S))
                )
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                continue
            pause_s = _FIRST_PAUSE_S
            if not sent or self.waiting <= 0:
                await self._woken.wait()
                if self.destination.batch_size > 1:
                    await asyncio.sleep(_GATHER_S)

    async def _send_next(self) -> bool:
        name = self.destination.name
        rows = self._reader.outbox(name, self._last_id, self.destination.batch_size, _MOST_BYTES)
        payloads = [payload for _, payload in rows] or self._unstored[:1]
        if not payloads:
            return False
        rejections = await self.destination.send(payloads)
        entries: list[Entry] = []
        for rejection in rejections:
            self._log.warning(name, f"rejected, and set aside in the journal: {rejection.reason}")
            entries.append(Rejected(name, self._clock.now(), *rejection))
        if rows:
            self._last_id = rows[-1][0]
            entries.append(Sent(name, self._last_id))
        else:
            del self._unstored[0]
        self._record(entries)
        self.waiting -= len(payloads)
        self.counters.update(sent=len(payloads), rejected=len(rejections))
        self.problem = self._failing_since = None
        self._troubles.report(Kind.OUTPUT_FAILING, name, None)
        return True

    def _note_failure(self, problem: str) -> None:
        name, now = self.destination.name, self._clock.now()
        self.problem = problem
        self.counters["failures"] += 1
        self._log.warning(name, problem)
        if self._failing_since is None:
            self._failing_since = now
        if now - self._failing_since >= _ALERT_AFTER_S:
            self._troubles.report(Kind.OUTPUT_FAILING, name, {"detail": problem})
