"""A Modbus line and the devices on it.

pymodbus frames the bytes. Its server is not used: that cannot misbehave device by device.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from pymodbus.constants import ExcCodes
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from adapters.modbus.settings import Endpoint, ModbusSettings
from simulators.bus.device import Device, exception_reply
from simulators.bus.ports import cancel, listen, pseudo_terminal
from simulators.bus.world import World, network_faults

# Part of a frame that is followed by this much silence is noise.
_FRAME_GAP_S = 0.5
_LONGEST_FRAME = 260


class Line:
    def __init__(
        self,
        endpoint: Endpoint,
        entries: Sequence[ModbusSettings],
        world: World,
        counters: Counter[str],
    ) -> None:
        self._endpoint, self._world = endpoint, world
        framer = FramerSocket if endpoint.scheme == "tcp" else FramerRTU
        self._framer = framer(DecodePDU(is_server=True))
        by_unit = defaultdict(list)
        for entry in entries:
            by_unit[entry.unit].append(entry)
        self.devices = {unit: Device(group, counters) for unit, group in by_unit.items()}

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        scheme, host, port = self._endpoint
        if scheme != "rtu":
            async with listen(host, port, lambda reader, out: self._serve(reader, out.write)):
                yield
            return
        async with pseudo_terminal(Path(host)) as (reader, send):
            task = asyncio.create_task(self._serve(reader, send))
            try:
                yield
            finally:
                await cancel([task])

    async def _serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], None]) -> None:
        async for unit, transaction, request in self._requests(reader):
            device = self.devices.get(unit)
            faults = network_faults(self._world, device.names if device else ())
            if "drop" in faults and self._endpoint.scheme != "rtu":
                return
            if "silence" in faults or "drop" in faults:
                continue
            if device is not None:
                reply = device.answer(request, faults)
            elif self._endpoint.scheme == "tcp":
                reply = exception_reply(request, ExcCodes.GATEWAY_NO_RESPONSE)
            else:
                continue
            if "late_reply" in faults:
                await asyncio.sleep(faults["late_reply"].delay or 0)
            send(self._framer.encode(reply, unit, transaction))

    async def _requests(
        self, reader: asyncio.StreamReader
    ) -> AsyncIterator[tuple[int, int, bytes]]:
        pending = b""
        while True:
            used, unit, transaction, request = self._framer.decode(pending)
            if used:
                pending = pending[used:]
                if request:
                    yield unit, transaction, request
                continue
            if len(pending) > _LONGEST_FRAME:
                pending = b""
            try:
                async with asyncio.timeout(_FRAME_GAP_S if pending else None):
                    received = await reader.read(4096)
            except TimeoutError:
                pending = b""
                continue
            if not received:
                return
            pending += received
