"""From a site file to a simulated mine, its bus and a test bench."""

import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from adapters.recording import read_recording
from monitor.detection.calendar import Period
from monitor.site import Site, load_site
from simulators.bench import Bench
from simulators.bus.server import Bus, Served
from simulators.bus.world import World
from simulators.layout import FaceLayout, Layout, SensorLayout
from simulators.mine import Mine
from simulators.playback import Playback
from simulators.scenario import Scenario, load_scenario


def mine_layout(site: Site) -> Layout:
    in_maintenance = _maintenance_test(site)
    faces = [
        FaceLayout(
            face.name,
            [SensorLayout(s.signal, s.warn, s.trip, s.clear) for s in face.methane],
            face.production.signal,
            face.production.above,
            face.protection,
            in_maintenance,
        )
        for face in site.faces
        if face.production is not None
    ]
    named = [*site.link_of, *(signal for face in site.faces for signal in face.signals)]
    driven = {signal for face in site.faces for signal in face.detection_signals}
    return Layout(faces, [signal for signal in dict.fromkeys(named) if signal not in driven])


def _maintenance_test(site: Site) -> Callable[[float], bool]:
    calendar, shift = site.calendar, Period(math.inf, math.inf)

    def in_maintenance(moment: float) -> bool:
        nonlocal shift
        if not shift.start <= moment < shift.end:
            shift = calendar.shift_at(moment)
        return shift.maintenance

    return in_maintenance


def site_world(
    site: Site, scenario: Scenario, start: float, seed: int, recording: Path | None
) -> World:
    """The simulated mine, or else the recording, behind the scenario's network."""
    if recording is None:
        return Mine(mine_layout(site), scenario, start=start, seed=seed)
    needed = {signal for face in site.faces for signal in face.detection_signals}
    blocks = read_recording(
        recording, signals=site.link_of, required=needed, zone=site.zone, start=start
    )
    holds = {
        signal: math.inf if signal in site.on_change else site.site.stale_after
        for signal in site.link_of
    }
    return Playback(blocks, holds, start=start, network_events=scenario.network_events)


def site_bus(site: Site, world: Served, *, allow_non_loopback: bool = False) -> Bus[Served]:
    return Bus(world, site.modbus, site.mqtt, site.on_change, allow_non_loopback=allow_non_loopback)


def open_bench(
    site_file: str | Path,
    scenario: str | Path | Scenario | Mapping[str, Scenario] = "steady",
    *,
    seed: int = 0,
    start: float | None = None,
) -> Bench:
    """A context manager that serves the site on loopback. `start` is epoch seconds, else now."""
    site = load_site(Path(site_file))
    if isinstance(scenario, str | Path):
        scenario = load_scenario(scenario)
    start = float(math.floor(time.time())) if start is None else start
    return Bench(site_bus(site, Mine(mine_layout(site), scenario, start=start, seed=seed)))
