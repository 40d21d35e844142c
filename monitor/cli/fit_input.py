"""Reading the table that `firedamp fit` is given."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from adapters.errors import InputError
from adapters.tables import (
    Column,
    Table,
    read_durations,
    read_flags,
    read_numbers,
    read_table,
    read_times,
)
from adapters.tables.words import fold, header_names, quoted
from monitor.stats.arrays import Flags, Floats

_CENSORED = ("censored", "is censored", "right censored", "цензурировано", "цензурирование")
_ENDED = ("failed", "observed", "completed", "отказ", "завершено")
# These mean "ended" in some tools and "censored" in others.
_DOUBTFUL = ("censor", "cens", "status", "event", "статус", "событие")
_ROW_NUMBERS = {
    "rownames",
    "row",
    "index",
    "idx",
    "id",
    "no",
    "unnamed 0",
    "номер",
    "no п п",
    "п п",
}
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}")
_SPELLED_DURATION = re.compile(r"\d.*(:|[^\W\d_eE])")
_LARGEST = 1e15
_SMALLEST = 1e-15


@dataclass(frozen=True, slots=True)
class Sample:
    source: str
    column: str
    values: Floats
    ended: Flags
    # None for bare numbers, which keep the file's own unit.
    unit: str | None
    notes: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Events:
    """`times` and `until` count from the start of observation."""

    source: str
    column: str
    times: Floats
    until: float | None
    unit: str | None
    notes: tuple[str, ...]


def read_sample(path: Path, name: str | None) -> Sample:
    table, column, notes = _open(path, name)
    values, unit = _amounts(column)
    _refuse(column, values < 0, "is negative; a duration is zero or more")
    return Sample(table.source, _label(column), values, _ended(table, column), unit, tuple(notes))


def read_events(path: Path, name: str | None, since: str | None, until: str | None) -> Events:
    table, column, notes = _open(path, name)
    dated = bool(_DATE.match(column.cells[0]))
    times, unit = (_hours(column), "h") if dated else _amounts(column)
    steps = np.diff(times)
    if (steps < 0).any() and (steps > 0).any():
        notes.append("The times were not in order. They must be times, not gaps between events.")
    begin, end = _bound("--since", since, dated), _bound("--until", until, dated)
    if begin is None:
        first, last = float(times.min()), float(times.max())
        # On a calendar, zero is no start of observation, and counting from it always gives k ≫ 1.
        if dated or (times.size > 2 and first > 1000 and first > 5 * (last - first)):
            begin = first
            start = column.cells[int(times.argmin())]
            notes.append(f"Observation is taken to begin at the first event, {start}; see --since.")
        else:
            begin = 0.0
            _refuse(column, times < 0, "is before 0; give the start of observation with --since")
    _refuse(column, times < begin, f"is before --since {since}")
    if end is not None:
        _refuse(column, times > end, f"is after --until {until}")
    if not _ended(table, column).all():
        raise InputError(
            f"{table.source}: event times cannot be censored; remove those rows, and give the end "
            "of observation with --until"
        )
    length = None if end is None else end - begin
    return Events(table.source, _label(column), times - begin, length, unit, tuple(notes))


def _open(path: Path, name: str | None) -> tuple[Table, Column, list[str]]:
    table = read_table(path, expected=[*_CENSORED, *_ENDED, *([name] if name else [])])
    if not table.rows:
        raise InputError(f"{table.source}: the table has no rows to fit")
    width = max(len(table.headers), *(len(row.cells) for row in table.rows[:100]))
    if name is not None:
        if table.find(name) or not name.isdecimal():
            return table, table.require(name), []
        if len(name) > 6 or not 1 <= int(name) <= width:
            raise InputError(f"{table.source}: no column {name}; the table has {width}")
        return table, table.column(int(name) - 1), []
    first = table.first_column()
    flags = {*_CENSORED, *_ENDED, *_DOUBTFUL}
    columns = (table.column(position) for position in range(first.position + 1, min(width, 50)))
    others = [c for c in columns if any(c.cells) and not header_names(c.header) & flags]
    if not others:
        return table, first, []
    if header_names(first.header) & {*_CENSORED, *_ENDED} or _numbers_rows(table, first):
        if len(others) == 1:
            return table, others[0], [f"Column {_label(first)} holds no data to fit; see --column."]
    elif first.cells[:3] != ["1", "2", "3"] or not _counts_up(first):
        return table, first, []
    choices = ", ".join(_label(column) for column in others[:12])
    raise InputError(
        f"{table.source}: column {_label(first)} seems to number or mark the rows; choose the "
        f"column to fit with --column (there are also: {choices})"
    )


def _numbers_rows(table: Table, column: Column) -> bool:
    if column.header.strip() in ("#", "№") or fold(column.header) in _ROW_NUMBERS:
        return True
    if column.header:
        return fold(column.header) == "n" and _counts_up(column)
    # Data frames are saved with an index under an empty header.
    return bool(table.headers)


def _counts_up(column: Column) -> bool:
    return all(cell == str(number) for number, cell in enumerate(column.cells, 1))


def _label(column: Column) -> str:
    return quoted(column.header) if column.header else str(column.position + 1)


def _amounts(column: Column) -> tuple[Floats, str | None]:
    spelled = bool(_SPELLED_DURATION.match(column.cells[0]))
    values = np.array(column.filled(read_durations(column) if spelled else read_numbers(column)))
    sizes = np.abs(values)
    beyond = (sizes > _LARGEST) | ((sizes < _SMALLEST) & (sizes > 0))
    _refuse(column, beyond, "is outside the limits of 1e-15 to 1e15")
    return values, "s" if spelled else None


def _hours(column: Column) -> Floats:
    return np.array([time / 3600 for time in column.filled(read_times(column, ZoneInfo("UTC")))])


def _bound(option: str, text: str | None, dated: bool) -> float | None:
    if text is None:
        return None
    cell = Column(option, 0, "", [1], [text.strip()])
    try:
        return float((_hours(cell) if dated else _amounts(cell)[0])[0])
    except InputError:
        form = "a date, like 2024-12-31 14:30" if dated else "a time in the file's unit, like 1500"
        raise InputError(f"{option}: {quoted(text)} is not {form}") from None


def _ended(table: Table, values: Column) -> Flags:
    censored, ended = table.find(*_CENSORED), table.find(*_ENDED)
    if censored and ended:
        raise InputError(
            f"{table.source}: columns {_label(censored)} and {_label(ended)} both mark censoring; "
            "remove one of them"
        )
    if censored:
        return np.array([not flag for flag in read_flags(censored)])
    if ended and ended.position != values.position:
        return np.array(ended.filled(read_flags(ended)))
    width = max(len(row.cells) for row in table.rows[:100])
    for position in range(values.position + 1, min(width, 50)):
        column = table.column(position)
        unclear = not column.header or header_names(column.header) & {*_DOUBTFUL}
        if unclear and {"0", "1"} <= set(column.cells) <= {"0", "1", ""}:
            raise InputError(
                f"{table.source}: column {_label(column)} may mark censoring, but which way is "
                "unclear; name it 'censored' (1: not seen to its end) or 'failed' (1: seen)"
            )
    return np.ones(len(values.cells), dtype=bool)


def _refuse(column: Column, faulty: Flags, cause: str) -> None:
    if faulty.any():
        raise column.error(int(faulty.argmax()), cause)
