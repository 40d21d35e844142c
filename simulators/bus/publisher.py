"""The devices behind one `[[mqtt]]` entry, publishing at QoS 1."""

import asyncio
import logging
import math
import socket
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from typing import NamedTuple

import aiomqtt

from adapters.errors import InputError
from adapters.mqtt.connection import Broker
from adapters.mqtt.settings import MqttSettings, MqttSignal
from adapters.reading import Quality, Reading
from simulators.bus.payloads import payload
from simulators.bus.ports import cancel
from simulators.bus.world import World, network_faults

log = logging.getLogger(__name__)
_RETRY_S = 1.0


class Message(NamedTuple):
    topic: str
    payload: str
    retain: bool
    dated: bool = False


class Publisher:
    """A topic of `on_change` signals alone is sent retained, on change; others at every step."""

    def __init__(
        self, settings: MqttSettings, on_change: Collection[str], counters: Counter[str]
    ) -> None:
        self._settings, self._on_change, self._counters = settings, on_change, counters
        self._broker = Broker(settings)
        self._topics: dict[str, list[MqttSignal]] = defaultdict(list)
        for signal in settings.signals:
            self._topics[signal.topic].append(signal)
        self._last_sent: dict[str, object] = {}
        self._delayed: list[Message] = []
        self._client: aiomqtt.Client | None = None
        self._connection = AsyncExitStack()
        self._lost = False
        self._retry_at = -math.inf

    async def __aenter__(self) -> None:
        try:
            await self._connect()
        except aiomqtt.MqttError as error:
            await self._disconnect()
            raise InputError(f"mqtt[{self._settings.name!r}]: cannot publish: {error}") from None

    async def __aexit__(self, *_: object) -> None:
        await self._disconnect()

    async def update(self, world: World, readings: Mapping[str, Reading]) -> None:
        """Returns when the broker has acknowledged all that was due, or is found to be away."""
        faults = network_faults(world, [self._settings.name])
        if "drop" in faults or self._lost:
            await self._disconnect()
        if "drop" in faults or "silence" in faults or time.monotonic() < self._retry_at:
            return
        try:
            if self._client is None:
                await self._connect()
            messages = self._due(world.time, readings, "retained" in faults)
            if "late_message" in faults:
                self._delayed += messages
                return
            # A message with its own time may be overtaken. Others keep their order, as MQTT does.
            delayed, self._delayed = self._delayed, []
            messages = [m for m in delayed if not m.dated] + messages
            messages += [m._replace(retain=False) for m in delayed if m.dated]
            copies = 2 if "duplicate" in faults else 1
            await self._send([message for message in messages for _ in range(copies)])
        except aiomqtt.MqttError as error:
            if self._client is not None:
                log.warning("mqtt[%r]: lost the broker (%s); retrying", self._settings.name, error)
            self._lost, self._retry_at = True, time.monotonic() + _RETRY_S

    def _due(self, now: float, readings: Mapping[str, Reading], retain_all: bool) -> list[Message]:
        messages = []
        for topic, signals in self._topics.items():
            shown = [readings[signal.name] for signal in signals]
            on_change = all(signal.name in self._on_change for signal in signals)
            state = [(reading.value, reading.quality) for reading in shown] if on_change else now
            silent = all(reading.quality is Quality.STALE for reading in shown)
            if self._last_sent.get(topic) != state and not silent:
                self._last_sent[topic] = state
                dated = all(signal.time_field for signal in signals)
                text = payload(signals, readings, now)
                messages.append(Message(topic, text, on_change or retain_all, dated))
        return messages

    async def _send(self, messages: Sequence[Message]) -> None:
        assert self._client is not None
        sends = [self._client.publish(m.topic, m.payload, qos=1, retain=m.retain) for m in messages]
        outcomes = await asyncio.gather(*sends, return_exceptions=True)
        self._counters["published"] += outcomes.count(None)
        for outcome in outcomes:
            if outcome is not None:
                raise outcome

    async def _connect(self) -> None:
        presence = self._settings.availability
        client = self._broker.client(
            will=presence and aiomqtt.Will(presence.topic, presence.offline, 1, retain=True),
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        # A step publishes every topic at once, which aiomqtt would warn of.
        client.pending_calls_threshold = 2**16
        self._client = await self._connection.enter_async_context(client)
        self._connection.push_async_callback(cancel, [asyncio.create_task(self._watch(client))])
        # The broker may have forgotten what was retained.
        self._last_sent.clear()
        if presence:
            await self._send([Message(presence.topic, presence.online, retain=True)])

    async def _watch(self, client: aiomqtt.Client) -> None:
        """Notice a lost broker even while nothing is due."""
        with suppress(aiomqtt.MqttError):
            async for _ in client.messages:
                pass
        self._lost = True

    async def _disconnect(self) -> None:
        presence = self._settings.availability
        if presence and self._client is not None and not self._lost:
            with suppress(aiomqtt.MqttError):
                await self._send([Message(presence.topic, presence.offline, retain=True)])
        with suppress(aiomqtt.MqttError):
            await self._connection.aclose()
        self._client, self._lost = None, False
