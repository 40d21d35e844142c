"""Keeps the monitor's tasks running."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from adapters.errors import InputError
from monitor.alerts.alert import Kind
from monitor.service.troubles import Troubles

_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 30.0
# A task that has run this long since its restart has recovered.
_RECOVERED_S = 30.0

log = logging.getLogger(__name__)


@dataclass(slots=True)
class TaskHealth:
    running: bool = True
    restarts: int = 0
    last_error: str | None = None


class Supervisor:
    def __init__(self, troubles: Troubles) -> None:
        self.health: dict[str, TaskHealth] = {}
        self._troubles = troubles
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def start(self, name: str, work: Callable[[], Awaitable[object]]) -> None:
        self.health[name] = TaskHealth()
        self._tasks[name] = asyncio.create_task(self._keep_running(name, work), name=name)

    async def stop(self, prefix: str = "") -> None:
        """Stop the tasks whose names begin so."""
        tasks = {self._tasks.pop(name) for name in list(self._tasks) if name.startswith(prefix)}
        while tasks:
            # A library may swallow a cancellation that lands in its own time-out.
            for task in tasks:
                task.cancel()
            _, tasks = await asyncio.wait(tasks, timeout=2)

    async def _keep_running(self, name: str, work: Callable[[], Awaitable[object]]) -> None:
        health, loop = self.health[name], asyncio.get_running_loop()
        pause_s = _FIRST_PAUSE_S
        while True:
            started, health.running = loop.time(), True
            recovery = loop.call_later(
                _RECOVERED_S, self._troubles.report, Kind.TASK_FAILING, name, None
            )
            try:
                await work()
                raise RuntimeError("the task ended by itself")
            except (Exception, asyncio.CancelledError) as error:
                if name not in self._tasks:
                    raise
                # Only our own messages are known to hold no secret.
                ours = isinstance(error, InputError)
                health.last_error = str(error) if ours else type(error).__name__
                log.error(
                    "%s failed (%s); restarting it", name, health.last_error, exc_info=not ours
                )
            finally:
                recovery.cancel()
            health.running = False
            health.restarts += 1
            self._troubles.report(Kind.TASK_FAILING, name, {"detail": health.last_error})
            if loop.time() - started > _RECOVERED_S:
                pause_s = _FIRST_PAUSE_S
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
