"""Readings from a broker, over a session that outlives the connection."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Collection
from functools import partial

from adapters.clock import Clock
from adapters.mqtt.connection import Broker
from adapters.mqtt.interpreter import Interpreter
from adapters.mqtt.message import Message
from adapters.mqtt.session import LinkLost, Session, open_session
from adapters.mqtt.settings import MqttSettings
from adapters.reading import Delivery, LinkState, Quality, Reading, Sink
from adapters.throttled_log import ThrottledLog

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2.0
# A connection that ends sooner, as when two clients share an id, does not shorten the pause.
_STEADY_S = 10.0

_logger = logging.getLogger(__name__)


class MqttSource:
    """The `on_change` signals hold between messages; for `analog` ones a boolean is a fault."""

    def __init__(
        self,
        settings: MqttSettings,
        clock: Clock,
        *,
        client_id: str,
        on_change: Collection[str],
        analog: Collection[str] = (),
    ) -> None:
        self.name = settings.name
        self.counters: Counter[str] = Counter()
        self._settings = settings
        self._clock = clock
        self._client_id = settings.client_id or client_id
        self._broker = Broker(settings)
        self._interpreter = Interpreter(settings, self.counters, on_change=on_change, analog=analog)
        self._log = ThrottledLog(_logger)
        self._up: bool | None = None
        self._publisher_online = True

    async def run(self, sink: Sink) -> None:
        self._up = None
        pause_s = _FIRST_PAUSE_S
        while True:
            started = time.monotonic()
            try:
                await self._connect_and_receive(sink)
            except LinkLost as error:
                self.counters["connection_failures"] += 1
                self._log.warning(self.name, str(error))
                if change := self._link_change(False, str(error)):
                    await sink.put(Delivery(change))
            if time.monotonic() - started > _STEADY_S:
                pause_s = _FIRST_PAUSE_S
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _connect_and_receive(self, sink: Sink) -> None:
        async with open_session(
            self._broker,
            self._settings,
            client_id=self._client_id,
            persistent=True,
            now=self._clock.now,
            counters=self.counters,
        ) as session:
            queued = True
            try:
                await self._subscribe(session, sink)
                await self._catch_up(session, sink)
                queued = False
                while True:
                    await session.wait_for_messages()
                    await self._deliver(session, sink, len(session.inbox), queued=False)
            except LinkLost:
                # A broker that restarts may not have these any more.
                await self._deliver(session, sink, len(session.inbox), queued=queued)
                raise

    async def _subscribe(self, session: Session, sink: Sink) -> None:
        refused = await session.subscribe(self._interpreter.topics)
        self._publisher_online = True
        if self._settings.availability is not None:
            # Look for a retained "offline" first, so that the link is not up for a moment.
            await session.ping()
            for message in session.inbox:
                self._note_availability(message)
        items: list[Reading | LinkState] = [*self._publisher_change()]
        for topic in refused:
            self.counters["refused_topics"] += 1
            self._log.warning(f"{self.name}: {topic}", "the broker refused the subscription")
            names = [signal.name for signal in self._settings.signals if signal.topic == topic]
            items += [Reading(name, self._clock.now(), None, Quality.FAULT) for name in names]
        if items:
            await sink.put(Delivery(items))

    async def _catch_up(self, session: Session, sink: Sink) -> None:
        """Deliver what the broker kept while we were away, which MQTT does not mark.

        A broker sends it ahead of all else, one window of unacknowledged messages at a time.
        So it goes on for as long as acknowledging one window brings another just as full.
        """
        count = session.early_messages or 0
        window = _count_qos_1(session, count)
        while window and _count_qos_1(session, count) == window:
            await self._deliver(session, sink, count, queued=True)
            await session.wait_until_acknowledged()
            await session.ping()
            count = len(session.inbox)
        await self._deliver(session, sink, count, queued=True)

    async def _deliver(self, session: Session, sink: Sink, count: int, *, queued: bool) -> None:
        availability = self._settings.availability
        for _ in range(count):
            message = session.take()
            self.counters["messages"] += 1
            ack = partial(session.acknowledge, message.packet_id) if message.packet_id else None
            if availability is not None and message.topic == availability.topic:
                self._note_availability(message)
                outdated = (queued or message.retained) and any(
                    later.topic == message.topic for later in session.inbox
                )
                await sink.put(Delivery([] if outdated else self._publisher_change(), ack))
                continue
            waited = queued and ack is not None
            if waited and not message.retained:
                self.counters["queued_messages"] += 1
            readings = self._interpreter.readings(message, queued=waited)
            await sink.put(Delivery(readings, ack, message.receipt(self.name), message.duplicate))

    def _note_availability(self, message: Message) -> None:
        if (online := self._interpreter.says_online(message)) is not None:
            self._publisher_online = online

    def _publisher_change(self) -> list[LinkState]:
        online = self._publisher_online
        return self._link_change(online, "" if online else "the publisher is offline")

    def _link_change(self, up: bool, detail: str) -> list[LinkState]:
        if up == self._up:
            return []
        self._up = up
        return [LinkState(self.name, self._clock.now(), up, detail)]


def _count_qos_1(session: Session, among_first: int) -> int:
    first = zip(range(among_first), session.inbox, strict=False)
    return sum(1 for _, message in first if message.packet_id)
