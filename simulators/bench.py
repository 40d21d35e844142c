"""A simulated mine on real sockets, for scripts and tests that are not written with asyncio."""

import asyncio
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import AsyncExitStack
from typing import Any, Self, TypeVar

from adapters.reading import Reading
from adapters.settings import parse_duration
from simulators.bus.server import Bus
from simulators.mine import Mine
from simulators.truth import Truth

Result = TypeVar("Result")


class Bench:
    """A context manager that serves from a thread of its own. Time moves only in `advance`."""

    def __init__(self, bus: Bus[Mine]) -> None:
        self._bus = bus
        self._stack = AsyncExitStack()
        self._loop: Future[asyncio.AbstractEventLoop] = Future()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._live()), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._call(self._stack.enter_async_context(self._bus))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._call(self._stack.aclose())
        finally:
            self._loop.result().call_soon_threadsafe(self._closing.set)
            self._thread.join()

    @property
    def time(self) -> float:
        return self._bus.world.time

    @property
    def truth(self) -> Truth:
        return self._bus.world.truth

    def readings(self) -> dict[str, Reading]:
        """What is being served, before each device's own scaling and rounding."""
        return self._bus.world.readings()

    def advance(self, duration: float | str) -> None:
        """Leap ahead by seconds or a text such as "5m", then serve and publish that moment."""
        self._call(self._bus.step_to(self.time + parse_duration(duration)))

    async def _live(self) -> None:
        self._loop.set_result(asyncio.get_running_loop())
        await self._closing.wait()

    def _call(self, work: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop.result()).result()
