"""Serves the dashboard beside a running monitor, on the monitor's own event loop."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from fastapi import FastAPI
from fastapi.responses import JSONResponse

from adapters.errors import InputError
from monitor import views
from monitor.journal.reader import JournalReader
from monitor.service.monitor import Monitor


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield


@asynccontextmanager
async def serve(monitor: Monitor) -> AsyncIterator[str]:
    """Gives the address to open."""
    site, app = monitor.site, FastAPI(docs_url=None, redoc_url=None)

    @app.get("/healthz")
    async def health() -> JSONResponse:
        report = monitor.health()
        return JSONResponse(report, 503 if report["status"] == "failing" else 200)

    @app.get("/api/v1/faces/{name:path}")
    async def face(name: str) -> JSONResponse:
        try:
            sample = await monitor.sample(name)
        except InputError as error:
            return JSONResponse({"detail": str(error)}, 404)

        def read() -> views.Json:
            with JournalReader(site.journal_path) as reader, reader.snapshot():
                shifts = reader.shifts(name, limit=90)
                start = shifts[0].start if len(shifts) == 90 else 0
                return views.face_json(
                    site,
                    reader.stoppages(name, start),
                    shifts,
                    reader.analyses(name, start),
                    sample.assessment,
                    reader.alerts(name, limit=200),
                )

        return JSONResponse(await asyncio.to_thread(read))

    host, _, port = site.web.listen.rpartition(":")
    try:
        listener = socket.create_server((host, int(port)))
    except OSError as error:
        raise InputError(f"web.listen: cannot listen on {site.web.listen}: {error}") from None
    server = _Server(uvicorn.Config(app, log_config=None, lifespan="off", access_log=False))
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield f"http://{host}:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        await task
