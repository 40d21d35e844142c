"""The bounded queue between the sources and the engine."""

import asyncio

from adapters.reading import Delivery

_MOST_ITEMS = 100_000


class Inbox:
    def __init__(self) -> None:
        self._deliveries: list[Delivery] = []
        self._size = 0
        self._has_room = asyncio.Event()
        # Polled values can wait for the next tick. A broker that waits for acknowledgements cannot.
        self.urgent = asyncio.Event()

    async def put(self, delivery: Delivery, /) -> None:
        while self._size >= _MOST_ITEMS:
            self._has_room.clear()
            self.urgent.set()
            await self._has_room.wait()
        self._deliveries.append(delivery)
        self._size += len(delivery.items) or 1
        if delivery.ack is not None:
            self.urgent.set()

    def drain(self) -> list[Delivery]:
        deliveries, self._deliveries, self._size = self._deliveries, [], 0
        self.urgent.clear()
        self._has_room.set()
        return deliveries

    def put_back(self, deliveries: list[Delivery]) -> None:
        self._deliveries[:0] = deliveries
        self._size += sum(len(delivery.items) or 1 for delivery in deliveries)
