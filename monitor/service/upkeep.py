"""Background work that must not hold up detection."""

import asyncio
import logging
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TypeVar

from adapters.clock import Clock
from monitor.alerts.alert import Kind, Topic
from monitor.journal.chunks import DamagedChunk
from monitor.journal.database import CHECK_AT_START_BYTES, verify
from monitor.journal.entries import Analysis
from monitor.journal.reader import JournalReader
from monitor.recorder.analyst import Analyst
from monitor.recorder.core import Recorder
from monitor.service.pump import Pump
from monitor.service.troubles import Troubles

Answer = TypeVar("Answer")

_LOW_DISK_MB = 500
_ROUND_S = 60.0
# Pruning cannot be undone, so a clock that was wrong at boot gets time to be set right.
_ROUNDS_BEFORE_PRUNING = 15

log = logging.getLogger(__name__)


async def analyse_shifts(pump: Pump, analyst: Analyst, path: Path, troubles: Troubles) -> None:
    """The journal itself lists the shifts still to do, so none is lost to a crash."""
    loop = asyncio.get_running_loop()

    def analyse_next(reader: JournalReader) -> Analysis | None:
        if (shift := reader.shift_to_analyse()) is None:
            return None
        try:
            return analyst.analyse(reader, shift)
        except DamagedChunk as error:
            # This shift goes without, so that it does not hold up every later one.
            loop.call_soon_threadsafe(_report_damage, troubles, path, error)
            return Analysis(shift.face, shift.start)

    while True:
        pump.shift_closed.clear()
        if (analysis := await _read_aside(path, analyse_next)) is None:
            await pump.shift_closed.wait()
        else:
            pump.record([analysis])
            await pump.committed()


async def keep_house(pump: Pump, clock: Clock, keep_s: float, troubles: Troubles) -> None:
    folder = pump.recorder.journal.path.parent
    for round_number in count():
        free_mb = shutil.disk_usage(folder).free // 10**6
        troubles.report(Kind.DISK_LOW, "", {"free_mb": free_mb} if free_mb < _LOW_DISK_MB else None)
        if round_number >= _ROUNDS_BEFORE_PRUNING and Topic(Kind.CLOCK_STEPPED) not in troubles:
            # The pump reports a journal that cannot be written.
            with suppress(sqlite3.Error):
                while await pump.ask(partial(_prune, before=clock.now() - keep_s)):
                    pass
        await asyncio.sleep(_ROUND_S)


async def check_large_journal(path: Path, troubles: Troubles) -> None:
    if path.stat().st_size > CHECK_AT_START_BYTES:
        try:
            await _read_aside(path, lambda reader: verify(reader.connection))
        except sqlite3.DatabaseError as error:
            _report_damage(troubles, path, error)
    await asyncio.Event().wait()


def _report_damage(troubles: Troubles, path: Path, error: Exception) -> None:
    log.critical("%s is damaged: %s", path, error)
    troubles.report(Kind.JOURNAL_FAILING, "damage", {"detail": f"it is damaged: {error}"})


def _prune(recorder: Recorder, before: float) -> bool:
    return recorder.journal.prune(before)


async def _read_aside(path: Path, read: Callable[[JournalReader], Answer]) -> Answer:
    with JournalReader(path) as reader:
        reading = asyncio.ensure_future(asyncio.to_thread(read, reader))
        try:
            return await asyncio.shield(reading)
        except asyncio.CancelledError:
            reader.connection.interrupt()
            await asyncio.gather(reading, return_exceptions=True)
            raise
