"""Takes a timesheet's stoppages through the same ledger as live data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from monitor.alerts.board import AlertBoard
from monitor.detection.calendar import Period, ShiftCalendar
from monitor.engine.ledger import Ledger
from monitor.engine.results import Result
from monitor.records import Stoppage


def timesheet_shifts(
    stoppages: Sequence[Stoppage], calendar: ShiftCalendar
) -> Iterator[tuple[Period, float, list[Stoppage]]]:
    """Each shift from the first row to the last, with its exposure and the stoppages it began.

    A timesheet lists only halts, so exposure is the shift less every listed halt, whatever its
    cause. The stoppages must be in order and must not overlap.
    """
    if not stoppages:
        return
    rows = iter(stoppages)
    row = next(rows, None)
    halted_until = -inf
    for period in calendar.shifts(stoppages[0].start, stoppages[-1].start):
        exposure_s, begun = 0.0, []
        while row is not None and row.start < period.end:
            exposure_s += max(0.0, row.start - max(period.start, halted_until))
            begun.append(replace(row, exposure_s=round(exposure_s, 3)))
            halted_until = period.end if row.end is None else row.end
            row = next(rows, None)
        exposure_s += max(0.0, period.end - max(period.start, halted_until))
        yield period, round(exposure_s, 3), begun


def assess_timesheet(
    stoppages: Sequence[Stoppage], calendar: ShiftCalendar, ledger: Ledger, board: AlertBoard
) -> Iterator[Result]:
    for period, exposure_s, begun in timesheet_shifts(stoppages, calendar):
        for stoppage in begun:
            # How long an open row has lasted is not on the sheet, so only its count is used.
            is_open = stoppage.end is None
            ledger.record(
                replace(stoppage, end=stoppage.start, censored=True) if is_open else stoppage
            )
        yield ledger.close_shift(period, exposure_s, 1.0, period.end)
        yield from board.take_changes()
