"""`firedamp run`"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ConfigOption

if TYPE_CHECKING:
    from adapters.clock import Clock
    from monitor.site import Site


def run(
    config: ConfigOption,
    clock: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the accelerated time of `simulate --clock FILE`."),
    ] = None,
) -> None:
    """Run the monitor and its dashboard."""
    from monitor.cli.serving import run_until_stopped, start_logging
    from monitor.site import load_site

    site = load_site(config)
    if not site.links:
        raise InputError(
            f"{config}: nothing to read: add a [[modbus]] or [[mqtt]] table, "
            "or give a recording to `firedamp replay`"
        )
    start_logging()
    run_until_stopped(_run(site, _read_clock(clock) if clock else None))


async def _run(site: "Site", clock: "Clock | None") -> None:
    import asyncio
    import gc
    import logging

    from adapters import systemd
    from monitor.service.monitor import Monitor
    from monitor.service.narration import narrate
    from monitor.web.server import serve

    log = logging.getLogger(__name__)

    def tell(records: Sequence[object]) -> None:
        for line in narrate(site, records):
            log.info("%s", line)

    async with Monitor(site, clock) as monitor, serve(monitor) as address:
        monitor.pump.observers.append(tell)
        log.info("watching %s; the dashboard is at %s", site.site.name, address)
        # What start-up built lives for good; a full collection need not pause to walk it again.
        gc.freeze()
        systemd.notify("READY=1")
        try:
            while True:
                await asyncio.sleep(min(5.0, systemd.watchdog_interval_s() or 5.0))
                if monitor.alive and systemd.watchdog_interval_s():
                    systemd.notify("WATCHDOG=1")
        finally:
            systemd.notify("STOPPING=1")


def _read_clock(path: Path) -> "Clock":
    from pydantic import TypeAdapter, ValidationError

    from adapters.clock import ScaledClock

    try:
        clock = TypeAdapter(ScaledClock).validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValidationError:
        clock = None
    if clock is None or not (0 < clock.speed < 1e6 and 0 <= clock.now() < 1e11):
        raise InputError(f"{path}: not a clock file of `firedamp simulate --clock`")
    return clock
