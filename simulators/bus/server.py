"""All the devices and topics of a site, on real sockets."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import AsyncExitStack
from typing import Generic, Self, TypeVar

from adapters.clock import Clock
from adapters.errors import InputError
from adapters.modbus.settings import ModbusSettings
from adapters.mqtt.settings import MqttSettings
from simulators.broker import embedded_broker, is_listening
from simulators.bus.line import Line
from simulators.bus.loopback import loopback_address
from simulators.bus.publisher import Publisher
from simulators.bus.world import World
from simulators.timeline import require_known

Served = TypeVar("Served", bound=World)

# A world behind its clock catches up in pieces, so that requests are still answered.
_MOST_STEPS_AT_ONCE = 1000


class Bus(Generic[Served]):
    """An async context manager. Drive it with `step_to`, or let it `run` on a clock.

    Where nothing listens at a loopback broker address, it starts an embedded broker there.
    `counters` holds Modbus `reads`, `other_requests` (all refused) and messages `published`.
    """

    def __init__(
        self,
        world: Served,
        modbus: Sequence[ModbusSettings],
        mqtt: Sequence[MqttSettings],
        on_change: Collection[str] = (),
        *,
        allow_non_loopback: bool = False,
    ) -> None:
        if not allow_non_loopback:
            _require_loopback(modbus, mqtt)
        for event in world.network_events:
            require_known("link", event.link, [e.name for e in modbus] + [e.name for e in mqtt])
        self.world = world
        self.counters: Counter[str] = Counter()
        # The names of the `[[mqtt]]` entries whose broker this bus started.
        self.embedded: list[str] = []
        on_line = defaultdict(list)
        for entry in modbus:
            scheme, host, _ = endpoint = entry.endpoint
            if scheme != "rtu":
                endpoint = endpoint._replace(host=loopback_address(host) or host)
            on_line[endpoint].append(entry)
        self._lines = [Line(at, entries, world, self.counters) for at, entries in on_line.items()]
        self._mqtt = mqtt
        self._publishers = [Publisher(entry, on_change, self.counters) for entry in mqtt]
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await self._start_brokers(stack)
            for publisher in self._publishers:
                await stack.enter_async_context(publisher)
            await self.step_to(self.world.time)
            # The ports open last: whoever finds one open finds everything served.
            for line in self._lines:
                await stack.enter_async_context(line.open())
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _start_brokers(self, stack: AsyncExitStack) -> None:
        started = set()
        for entry in self._mqtt:
            host, port = loopback_address(entry.address.host), entry.address.port
            if host is not None and not await is_listening(host, port):
                if entry.address.tls:
                    raise InputError(
                        f"mqtt[{entry.name!r}]: nothing listens at {entry.url}, "
                        "and the embedded broker has no TLS; start a broker there"
                    )
                await stack.enter_async_context(embedded_broker(port, host))
                started.add((host, port))
            if (host, port) in started:
                self.embedded.append(entry.name)

    async def step_to(self, moment: float) -> int:
        """Advance the world, fill the registers, publish, and wait for the brokers' receipts.

        Returns how many messages have been published so far. States between two calls are not sent.
        """
        self.world.advance_to(moment)
        readings, conditions = self.world.readings(), self.world.conditions()
        for line in self._lines:
            for device in line.devices.values():
                device.update(self.world.time, readings, conditions)
        for publisher in self._publishers:
            await publisher.update(self.world, readings)
        return self.counters["published"]

    async def run(self, clock: Clock, until: float = math.inf) -> None:
        """Follow the clock until cancelled, or until the last whole step before `until`."""
        world = self.world
        while (due := world.time + world.step) <= min(until, world.end):
            await clock.sleep_until(due)
            reach = world.time + _MOST_STEPS_AT_ONCE * world.step
            await self.step_to(min(max(due, clock.now()), reach, until))


def _require_loopback(modbus: Sequence[ModbusSettings], mqtt: Sequence[MqttSettings]) -> None:
    hosts = [(f"mqtt[{entry.name!r}]", entry.address.host) for entry in mqtt]
    hosts += [
        (f"modbus[{entry.name!r}]", entry.endpoint.host)
        for entry in modbus
        if entry.endpoint.scheme != "rtu"
    ]
    for place, host in hosts:
        if loopback_address(host) is None:
            raise InputError(
                f"{place}: {host} is not a loopback address, and simulated values must not reach "
                "a real network; use 127.0.0.1 in a copy of the site file, "
                "or pass --allow-non-loopback"
            )
