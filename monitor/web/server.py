"""Serves the API beside a running monitor."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from monitor.service.monitor import Monitor


@asynccontextmanager
async def serve(monitor: Monitor) -> AsyncIterator[str]:
    """Gives the address to open."""
    yield f"http://{monitor.site.web.listen}"
