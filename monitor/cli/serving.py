"""What the long-running commands share: the log, and a clean stop."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


def start_logging(level: int = logging.INFO) -> None:
    logging.basicConfig(
        level=logging.WARNING,
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%dT%H:%M:%S%z",
    )
    for package in "adapters", "monitor":
        logging.getLogger(package).setLevel(level)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """SIGINT and SIGTERM cancel the work, so that it closes what it has opened."""

    async def main() -> None:
        task, loop = asyncio.create_task(work), asyncio.get_running_loop()
        for number in signal.SIGINT, signal.SIGTERM:
            # Windows has no such handlers; there asyncio itself cancels on Ctrl+C.
            with suppress(NotImplementedError):
                loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())
