"""Decides which readings are worth keeping: each change, and one heartbeat in every period."""

from math import inf

import numpy as np

from adapters.reading import Quality
from adapters.trace import Trace
from monitor.journal.chunks import changes
from monitor.journal.writer import RECEIPTS_KEPT


class ChangeFilter:
    def __init__(self, heartbeat_s: float) -> None:
        self._heartbeat_s = heartbeat_s
        self._latest: dict[str, tuple[float, float | None, Quality | None]] = {}

    def keeps(self, signal: str, time: float, value: float | None, quality: Quality) -> bool:
        then, was, had = self._latest.get(signal) or (-inf, None, None)
        if time < then:
            # A late reading stands until the next stored one, so that one must not be dropped.
            self._latest[signal] = then, None, None
            return True
        self._latest[signal] = time, value, quality
        beat = self._heartbeat_s
        return value != was or quality is not had or time // beat != then // beat

    def thin(self, trace: Trace) -> Trace:
        """The same rule for a block of a recording, whose first reading is always kept."""
        beats = np.floor(trace.times / self._heartbeat_s)
        kept = np.append(True, (beats[1:] != beats[:-1]) | changes(trace))
        return trace if kept.all() else trace.take(kept)


class Receipts:
    """The latest messages taken from brokers."""

    def __init__(self, known: list[int]) -> None:
        self._older = set(known)
        self._newer: set[int] = set()

    def __contains__(self, receipt: int) -> bool:
        return receipt in self._newer or receipt in self._older

    def add(self, receipt: int) -> None:
        self._newer.add(receipt)
        if len(self._newer) >= RECEIPTS_KEPT:
            self._older, self._newer = self._newer, set()
