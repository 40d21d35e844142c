"""Clocks, so that the same code runs in real time, accelerated, or stepped by a test.

Schedules (poll intervals, timestamps) follow the injected clock. Network time-outs and reconnect
pauses are physical and stay in real seconds.
"""

import asyncio
import time
from dataclasses import dataclass
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the Unix epoch; never goes back."""

    async def sleep_until(self, moment: float) -> None: ...


@dataclass(frozen=True)
class ScaledClock:
    """Reads `start` at wall time `anchor` and runs `speed` times as fast.

    Two processes given the same three numbers share one accelerated time.
    """

    start: float
    speed: float
    anchor: float

    def now(self) -> float:
        return self.start + (time.time() - self.anchor) * self.speed

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(max(0.0, moment - self.now()) / self.speed)


class ManualClock:
    """Moves only when told to."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start
        self._sleepers: dict[asyncio.Future[None], float] = {}

    def now(self) -> float:
        return self._now

    @property
    def sleepers(self) -> int:
        """How many tasks wait for a later time; a driver steps once they all do."""
        return len(self._sleepers)

    async def sleep_until(self, moment: float) -> None:
        if moment <= self._now:
            await asyncio.sleep(0)
            return
        alarm = asyncio.get_running_loop().create_future()
        self._sleepers[alarm] = moment
        try:
            await alarm
        finally:
            self._sleepers.pop(alarm, None)

    def advance_to(self, moment: float) -> None:
        self._now = max(self._now, moment)
        for alarm, due in list(self._sleepers.items()):
            if due <= self._now:
                del self._sleepers[alarm]
                if not alarm.done():
                    alarm.set_result(None)
