"""The simulator's own description of a mine: which signals it has, and at what levels it acts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class SensorLayout:
    signal: str
    warn: float
    trip: float
    clear: float


@dataclass(frozen=True)
class FaceLayout:
    name: str
    sensors: Sequence[SensorLayout]
    production: str
    # The level that a current or speed passes while cutting; None for a flag.
    production_above: float | None = None
    # With no signal the relay still trips, unreported.
    protection: str | None = None
    in_maintenance: Callable[[float], bool] = lambda _time: False


@dataclass(frozen=True)
class Layout:
    faces: Sequence[FaceLayout]
    # Signals of no face. They hold 0 until a scenario sets them.
    other_signals: Sequence[str] = ()
