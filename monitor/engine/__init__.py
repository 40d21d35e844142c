"""The one engine behind live data, recordings and timesheets. Pure: no I/O and no clock."""

from monitor.engine.core import Checkpoint, Engine

__all__ = ["Checkpoint", "Engine"]
