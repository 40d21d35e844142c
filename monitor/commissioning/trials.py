"""Trying a site's connections and signals, with what the site says each signal measures."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from adapters.destination import Unavailable
from adapters.errors import InputError
from adapters.modbus.survey import survey_modbus
from adapters.mqtt.survey import survey_mqtt
from adapters.survey import Doubt, Doubter, LinkSurvey
from monitor.detection.settings import HIGHEST_METHANE, LOWEST_METHANE
from monitor.site import Site

# Air with more methane than this explodes, so on a day of commissioning suspect the settings.
_LOWER_EXPLOSIVE_LIMIT = 5.0


class Trial(NamedTuple):
    kind: str
    name: str
    ok: bool
    detail: str


class _Output(Protocol):
    async def probe(self) -> str: ...

    async def close(self) -> None: ...


def check_named_files(site: Site) -> None:
    """Raise `InputError` for a fault tree or an analogue that would stop the monitor at start."""
    if any(face.hazard or face.analogue for face in site.faces):
        from monitor.recorder.analyst import Analyst
        from monitor.recorder.past import load_analogue

        Analyst(site)
        for face in site.faces:
            load_analogue(site, face)


async def try_connections(site: Site) -> list[Trial]:
    outputs = []
    if site.influxdb is not None:
        from adapters.influx.destination import InfluxDestination

        build = partial(InfluxDestination, site.influxdb)
        outputs.append(_try_output("influxdb", site.influxdb.bucket, build))
    for target in site.notify:
        from adapters.notify.destination import notifier

        outputs.append(
            _try_output("notify", target.name, partial(notifier, target, site.site.name))
        )
    devices, brokers, tried_outputs = await asyncio.gather(
        survey_modbus(site.modbus),
        asyncio.gather(*map(survey_mqtt, site.mqtt)),
        asyncio.gather(*outputs),
    )
    return [
        *(Trial("modbus", link.link, link.ok, link.detail) for link in devices),
        *(Trial("mqtt", link.link, link.ok, link.detail) for link in brokers),
        *tried_outputs,
    ]


async def _try_output(kind: str, name: str, build: Callable[[], _Output]) -> Trial:
    try:
        output = build()
        try:
            return Trial(kind, name, True, await output.probe())
        finally:
            await output.close()
    except (InputError, Unavailable) as error:
        return Trial(kind, name, False, str(error))


async def read_signals(site: Site, wait_s: float) -> list[LinkSurvey]:
    methane = {sensor.signal for face in site.faces for sensor in face.methane}
    doubter = _doubter(site, methane)
    listen = partial(
        survey_mqtt, wait_s=wait_s, on_change=site.on_change, analog=methane, doubter=doubter
    )
    devices, brokers = await asyncio.gather(
        survey_modbus(site.modbus, doubter), asyncio.gather(*map(listen, site.mqtt))
    )
    return [*devices, *brokers]


def _doubter(site: Site, methane: set[str]) -> Doubter:
    def doubt(signal: str, value: float) -> Doubt | None:
        if signal in methane and not LOWEST_METHANE <= value <= HIGHEST_METHANE:
            return Doubt(f"methane lies in {LOWEST_METHANE:g} to {HIGHEST_METHANE:g} %", True)
        if signal in methane and value > _LOWER_EXPLOSIVE_LIMIT:
            return Doubt("in or above the explosive range: compare with the head's display", False)
        if signal in site.flags and value not in (0, 1):
            return Doubt("an on/off signal should be 0 or 1", False)
        return None

    return doubt
