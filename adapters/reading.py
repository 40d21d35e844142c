"""What every input hands over. Times are seconds since the Unix epoch."""

from collections import Counter
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol


class Quality(StrEnum):
    GOOD = "good"
    STALE = "stale"
    FAULT = "fault"
    OVER_RANGE = "over_range"
    CALIBRATING = "calibrating"


class Reading(NamedTuple):
    """A value with its time and quality. The value is finite or None, and never None when good."""

    signal: str
    time: float
    value: float | None
    quality: Quality = Quality.GOOD
    # The value waited at a broker for an unknown time: `time` is only when it arrived.
    undated: bool = False


class LinkState(NamedTuple):
    """A device or broker came up or went down. `detail` never holds a secret."""

    link: str
    time: float
    up: bool
    detail: str = ""


class Delivery(NamedTuple):
    """What one poll or one message brought."""

    items: Sequence[Reading | LinkState]
    # Called on the event loop, in order of delivery, once the items are durable.
    ack: Callable[[], None] | None = None
    # Identifies a message, so that one sent again (`redelivered`) is not applied twice.
    receipt: int | None = None
    redelivered: bool = False


class Sink(Protocol):
    async def put(self, delivery: Delivery, /) -> None:
        """Take a delivery, waiting while the queue is full."""


class Source(Protocol):
    """An input. It reports its link's first state and every change, and reconnects by itself."""

    name: str
    counters: Counter[str]

    async def run(self, sink: Sink) -> None:
        """Deliver until cancelled."""
