"""Site files and readings for tests. Times are seconds after T0, a midnight in UTC."""

import json
from dataclasses import dataclass, field
from math import inf

from adapters.reading import Quality, Reading
from monitor.alerts.alert import AlertChange
from monitor.engine import Engine
from monitor.engine.results import Shift
from monitor.records import Stoppage
from monitor.site import Site

T0 = 1_704_067_200.0
SHIFT_S = 8 * 3600


def sensor(signal="ch4", **levels):
    return {"signal": signal, "warn": 0.8, "trip": 1.0, "clear": 0.7} | levels


def site_data(face=None, mine=None, **tables):
    """A value of None takes the key out."""
    face = {
        "name": "lw",
        "production": "run",
        "protection": "trip",
        "methane": [sensor()],
        # One unit of money a second.
        "cost": {"output_t_per_h": 30, "price_per_t": 100, "overhead_per_h": 600},
    } | (face or {})
    mine = {
        "name": "Test mine",
        "timezone": "UTC",
        "shifts": ["00:00", "08:00", "16:00"],
        "currency": "RUB",
    } | (mine or {})
    faces = [{key: value for key, value in face.items() if value is not None}]
    return {"site": mine, "faces": faces, "web": {"listen": "127.0.0.1:0"}} | tables


def make_site(face=None, mine=None, folder=None, **tables):
    context = {"folder": folder} if folder else None
    return Site.model_validate(site_data(face, mine, **tables), context=context)


def write_site(folder, face=None, mine=None, **tables):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(toml, value)) + "]"
        return json.dumps(value, ensure_ascii=False)

    path = folder / "site.toml"
    lines = [f"{key} = {toml(value)}\n" for key, value in site_data(face, mine, **tables).items()]
    path.write_text("".join(lines), encoding="utf-8")
    return path


def polled(until, every=1, **timelines):
    """Each timeline maps a time to the value from then on: a number, a quality or None (silence).

    `run`, `trip` and `ch4` start as a face that cuts in clean air.
    """
    quiet = {"run": {0: 1}, "trip": {0: 0}, "ch4": {0: 0.3}}
    timelines = quiet | {name: quiet.get(name, {}) | steps for name, steps in timelines.items()}
    readings, shown = [], {}
    for second in range(0, until, every):
        for name, steps in timelines.items():
            shown[name] = value = steps.get(second, shown.get(name))
            if isinstance(value, Quality):
                readings.append(Reading(name, T0 + second, None, value))
            elif value is not None:
                readings.append(Reading(name, T0 + second, float(value)))
    return readings


@dataclass
class Outcome:
    """The last state of each record among an engine's results."""

    stoppages: dict = field(default_factory=dict)
    shifts: list = field(default_factory=list)
    alerts: dict = field(default_factory=dict)

    def take(self, results):
        for result in results:
            if isinstance(result, Stoppage):
                self.stoppages[result.face, result.start] = result
            elif isinstance(result, Shift):
                self.shifts.append(result)
            elif isinstance(result, AlertChange):
                self.alerts[result.alert.id] = result.alert
        return self

    @property
    def stops(self):
        """(start, end, cause, ventilation, restart, censored)"""
        return [
            (s.start - T0, since(s.end), s.cause, s.ventilation_s, s.restart_s, s.censored)
            for s in self.stoppages.values()
        ]

    def raised(self, *kinds):
        """(kind, raised, cleared) of these kinds, or of all."""
        alerts = [a for a in self.alerts.values() if not kinds or a.kind in kinds]
        return [(a.kind, a.raised - T0, since(a.cleared)) for a in alerts]


def since(moment):
    return None if moment is None else moment - T0


def detect(items, site=None, until=None):
    engine = Engine(site or make_site())
    engine.feed(items)
    last = max((item.time for item in items), default=-inf)
    return Outcome().take(engine.advance(last + 0.001 if until is None else T0 + until))
