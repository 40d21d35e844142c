"""The site file: one mine, its faces, and where their signals come from and go to."""

from collections import Counter
from collections.abc import Iterable
from datetime import time
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_validator

from adapters.errors import InputError, nearest_hint
from adapters.influx.settings import InfluxSettings
from adapters.modbus.settings import ModbusSettings, refuse_conflicting_lines
from adapters.mqtt.settings import MqttSettings
from adapters.notify.settings import NotifySettings
from adapters.settings import Duration, FilePath, Name, PositiveDuration, Settings, ZoneName
from adapters.settings_file import load_settings
from monitor.detection.calendar import ShiftCalendar
from monitor.detection.settings import DetectionSettings, MethaneSensor, Production
from monitor.hazard.settings import HazardSettings
from monitor.records import Cause
from monitor.risk.settings import Cost, Plan, RiskSettings
from monitor.web.settings import WebSettings

JOURNAL_FILE = "journal.db"


def _parse_shift_start(start: object) -> time:
    try:
        parsed = start if isinstance(start, time) else time.fromisoformat(str(start).zfill(5))
    except ValueError:
        parsed = None
    if parsed is None or parsed.tzinfo is not None or not isinstance(start, str | time):
        raise ValueError(f'{start!r} is not a local time of day like "08:00"')
    return parsed


def _refuse_repeats(what: str, names: Iterable[object]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{what} {str(name)!r} appears {count} times")


ShiftStart = Annotated[time, BeforeValidator(_parse_shift_start)]


class Mine(Settings):
    """The [site] table."""

    name: Name
    timezone: ZoneName
    shifts: Annotated[tuple[ShiftStart, ...], Field(min_length=1)]
    maintenance_shifts: tuple[ShiftStart, ...] = ()
    currency: Name
    language: Literal["en", "ru"] = "en"
    data_dir: FilePath = Field(default=Path("data"), validate_default=True)
    stale_after: PositiveDuration = 60.0
    reorder_window: Annotated[Duration, Field(le=300)] = 1.0
    keep_readings: Annotated[Duration, Field(ge=2 * 86400)] = 90 * 86400.0
    # Signals that a recording logs only when they change.
    on_change: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _check_shifts(self) -> Self:
        _refuse_repeats("the shift start", self.shifts)
        for start in self.maintenance_shifts:
            if start not in self.shifts:
                raise ValueError(f"maintenance_shifts: no shift starts at {start:%H:%M}")
        return self


class Analogue(Settings):
    """A similar worked-out face: a timesheet or a journal, and its name there."""

    file: FilePath
    face: Name | None = None


class Face(Settings):
    name: Name
    # A face that is only assessed from timesheets or plan data needs no signals.
    production: Production | None = None
    protection: Name | None = None
    methane: tuple[MethaneSensor, ...] = ()
    cost: Cost
    detection: DetectionSettings = DetectionSettings()
    risk: RiskSettings = RiskSettings()
    plan: Plan | None = None
    analogue: Analogue | None = None
    hazard: HazardSettings | None = None

    @property
    def detection_signals(self) -> list[str]:
        production = [self.production.signal] if self.production else []
        protection = [self.protection] if self.protection else []
        return [*(sensor.signal for sensor in self.methane), *production, *protection]

    @property
    def signals(self) -> list[str]:
        bound = self.hazard.signals() if self.hazard else ()
        return list(dict.fromkeys([*self.detection_signals, *bound]))

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        _refuse_repeats("the signal", self.detection_signals)
        if self.signals and not (self.production and self.methane):
            raise ValueError("a face with signals needs production and at least one methane sensor")
        return self


class TimesheetSettings(Settings):
    # The mine's own words for each cause.
    causes: dict[str, Cause] = Field(default_factory=dict)


class Site(Settings):
    site: Mine
    faces: Annotated[tuple[Face, ...], Field(min_length=1)]
    modbus: tuple[ModbusSettings, ...] = ()
    mqtt: tuple[MqttSettings, ...] = ()
    influxdb: InfluxSettings | None = None
    notify: tuple[NotifySettings, ...] = ()
    web: WebSettings = WebSettings()
    timesheet: TimesheetSettings = TimesheetSettings()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @property
    def journal_path(self) -> Path:
        return self.site.data_dir / JOURNAL_FILE

    @property
    def calendar(self) -> ShiftCalendar:
        return ShiftCalendar(self.zone, self.site.shifts, self.site.maintenance_shifts)

    @property
    def links(self) -> list[ModbusSettings | MqttSettings]:
        return [*self.modbus, *self.mqtt]

    @cached_property
    def link_of(self) -> dict[str, str]:
        return {signal.name: link.name for link in self.links for signal in link.signals}

    @cached_property
    def flags(self) -> frozenset[str]:
        """The face signals that are simply on or off."""
        productions = [face.production for face in self.faces if face.production]
        protections = {face.protection for face in self.faces if face.protection}
        return frozenset(protections | {p.signal for p in productions if p.above is None})

    @cached_property
    def on_change(self) -> frozenset[str]:
        """Signals whose value holds while their source is alive.

        Unless the site file says otherwise, a flag that comes by MQTT is one. Methane never is by
        default, or a dead head would show its last value for ever.
        """
        return frozenset(self.site.on_change) | {
            signal.name
            for broker in self.mqtt
            for signal in broker.signals
            if signal.publish == "on_change"
            or (signal.publish is None and signal.name in self.flags)
        }

    def stale_after(self, face: Face) -> float:
        return face.detection.stale_after or self.site.stale_after

    def face(self, name: str) -> Face:
        for face in self.faces:
            if face.name == name:
                return face
        hint = nearest_hint(name, (face.name for face in self.faces))
        raise InputError(f"unknown face {name!r}{hint}")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _refuse_repeats("the face", (face.name for face in self.faces))
        _refuse_repeats("the link", (link.name for link in self.links))
        _refuse_repeats("the notify target", (target.name for target in self.notify))
        _refuse_repeats("the signal", (s.name for link in self.links for s in link.signals))
        refuse_conflicting_lines(self.modbus)
        face_signals = {signal for face in self.faces for signal in face.signals}
        known = set(self.link_of) or face_signals
        users = {f"faces[{face.name!r}]": face.signals for face in self.faces}
        for place, signals in (users | {"site.on_change": list(self.site.on_change)}).items():
            for signal in signals:
                if signal not in known:
                    hint = nearest_hint(signal, known)
                    raise ValueError(f"{place}: unknown signal {signal!r}{hint}")
        return self

    @model_validator(mode="after")
    def _check_polls_keep_values_fresh(self) -> Self:
        for device in self.modbus:
            polled = {signal.name for signal in device.signals}
            for face in self.faces:
                if polled & set(face.signals) and device.interval >= self.stale_after(face):
                    raise ValueError(
                        f"modbus[{device.name!r}].interval: {device.interval:g} s lets the signals "
                        f"of {face.name!r} go stale (stale_after is {self.stale_after(face):g} s)"
                    )
        return self


def load_site(path: Path) -> Site:
    return load_settings(path, Site)
