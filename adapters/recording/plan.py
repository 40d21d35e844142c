"""Which columns of a recording hold what, and how each is written."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from adapters.errors import InputError, nearest_hint
from adapters.tables.column import Column
from adapters.tables.delimited import DelimitedText
from adapters.tables.numbers import has_decimal_comma, parse_number
from adapters.tables.stamps import is_day_first
from adapters.tables.table import Table, find_position, missing_column, rival_columns
from adapters.tables.words import caseless, fold, header_names, header_unit_s, without_remark
from adapters.tables.workbook import Workbook

_ELAPSED = ("elapsed", "elapsed time", "seconds", "секунды", "время от начала")
_TIME = (
    *("time", "timestamp", "time stamp", "datetime", "date time", "date and time", "ts", "t"),
    *("epoch", "unix", "unix time", "utc", "local time", "время", "дата время", "дата и время"),
    *("метка времени", "отметка времени"),
)
_DATE = ("date", "дата")
_SIGNAL = (
    *("signal", "tag", "tag name", "tagname", "sensor", "name", "channel"),
    *("сигнал", "тег", "датчик", "параметр", "канал"),
)
_VALUE = ("value", "reading", "значение", "показание")
_QUALITY = ("quality", "status", "качество", "статус", "достоверность")
COLUMN_NAMES = (*_TIME, *_ELAPSED, *_DATE, *_SIGNAL, *_VALUE, *_QUALITY)

_DECIMAL_COMMA = re.compile(r'[;\t|\n" ]-?(?:0,\d+|\d+,(?:\d\d?|\d{4,}))[;\t|\n" ]')
_SLASHED_DATE = re.compile(r"(?<![\d/-])\d\d?[-/]\d\d?[-/]\d\d")


@dataclass(frozen=True)
class Counted:
    """Times that are numbers: `origin + number * multiplier / divisor`."""

    origin: float
    multiplier: float
    divisor: float


@dataclass(frozen=True)
class Plan:
    """Positions of columns. `signal` is set in the long form, where `values` has one entry."""

    source: str
    headers: Sequence[str]
    names: Sequence[str]
    time: int
    date: int | None
    values: Sequence[int]
    signal: int | None
    quality: int | None
    decimal_commas: Collection[int]
    counted: Counted | None
    day_first: bool | None
    zone: ZoneInfo


class SignalNames:
    """Matches the names in a long recording to the site's, and remembers all that it met."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._caseless = {caseless(name): index for index, name in enumerate(names)}
        self.found: set[int] = set()
        self.others: set[str] = set()

    def index(self, cell: str) -> int:
        """-1 for a signal that is not wanted."""
        index = self._exact.get(cell)
        if index is None:
            index = self._caseless.get(caseless(cell), -1)
        if index >= 0:
            self.found.add(index)
        elif len(self.others) < 5000:
            self.others.add(cell[:100])
        return index


def missing_signal(source: str, name: str, present: Collection[str]) -> InputError:
    return InputError(f"{source}: no signal {name!r}{nearest_hint(name, filter(None, present))}")


def make_plan(
    source: DelimitedText | Workbook,
    signals: Sequence[str],
    required: Collection[str],
    zone: ZoneInfo,
    start: float | None,
) -> Plan:
    layout, headers = source.layout, source.layout.headers
    rows = [row for row in source.head if row.number > layout.skip and layout.is_data(row.cells)]
    head = Table(source.name, headers, rows)
    columns = _signal_columns(head, signals)
    free = ["" if n in columns.values() else header for n, header in enumerate(headers)]
    time, date = _time_columns(head, free)
    signal, value = (find_position(head.source, free, names) for names in (_SIGNAL, _VALUE))
    if signal is not None and value is not None:
        names, values = list(signals), [value]
        quality = find_position(head.source, free, _QUALITY)
    else:
        names, values, signal, quality = list(columns), list(columns.values()), None, None
        if missing := set(required) - set(columns):
            raise missing_signal(head.source, min(missing), headers)
    if not rows:
        raise InputError(f"{head.source}: there are no rows under the header")
    commas = _decimal_commas(source, head, [time, *values])
    counted = None if date is not None else _counted(head.column(time), time in commas, start)
    day_first = _day_first(source, head.column(time if date is None else date))
    return Plan(
        head.source, headers, names, time, date, values, signal, quality, commas, counted,
        day_first, zone,
    )  # fmt: skip


def _signal_columns(head: Table, signals: Sequence[str]) -> dict[str, int]:
    """Exact names first, so that two signals that differ only in case keep their own columns."""
    columns: dict[str, int] = {}
    for spell in (str, caseless, lambda header: caseless(without_remark(header))):
        taken = set(columns.values())
        spelled = [None if n in taken else spell(header) for n, header in enumerate(head.headers)]
        for name in signals:
            wanted = name if spell is str else caseless(name)
            if name not in columns and wanted in spelled:
                columns[name] = spelled.index(wanted)
                rivals = [
                    n
                    for n, header in enumerate(head.headers)
                    if spelled[n] == wanted
                    or (caseless(header) == caseless(name) and header not in signals)
                ]
                if len(rivals) > 1:
                    raise rival_columns(head.source, head.headers, rivals)
    return columns


def _time_columns(head: Table, free: Sequence[str]) -> tuple[int, int | None]:
    time = find_position(head.source, free, _TIME)
    date = find_position(head.source, ["" if n == time else h for n, h in enumerate(free)], _DATE)
    if time is not None:
        first = next(filter(None, head.column(time).cells), "")
        return time, date if re.match(r"\d\d?:", first) else None
    elapsed = find_position(head.source, free, _ELAPSED)
    for position in (elapsed, date):
        if position is not None:
            return position, None
    # Data frames save their time index under an empty header.
    if head.rows and head.headers and not head.headers[0] and ":" in head.rows[0].cells[0]:
        return 0, None
    raise missing_column(head.source, free, "time")


def _counted(column: Column, decimal_comma: bool, start: float | None) -> Counted | None:
    first = next(filter(None, column.cells), "")
    is_elapsed = bool(header_names(column.header) & set(map(fold, _ELAPSED)))
    try:
        number = parse_number(first, decimal_comma)
    except ValueError:
        if not is_elapsed:
            return None
        number = 0.0
    # Unix time in nanoseconds, microseconds, milliseconds or seconds, from 1973 on.
    for divisor in (1e9, 1e6, 1e3, 1.0):
        if number >= 1e8 * divisor and not is_elapsed:
            return Counted(0.0, 1.0, divisor)
    unit_s = header_unit_s(column.header)
    if 20_000 < number < 80_000 and not (is_elapsed or unit_s):
        raise column.error(
            column.cells.index(first),
            "is ambiguous: elapsed seconds, or a spreadsheet's day number; name the column "
            "'elapsed_s', or format it as date and time",
        )
    if start is None:
        raise InputError(
            f"{column.source}: column {column.header!r} holds elapsed time, not dates; say when "
            "the recording began, as in --start 2024-01-01T00:00:00Z"
        )
    return Counted(start, 1.0, 1000.0) if unit_s == 0.001 else Counted(start, unit_s or 1.0, 1.0)


def _text_chunks(source: DelimitedText | Workbook) -> Iterator[str]:
    if isinstance(source, DelimitedText):
        return source.chunks()
    return ("\t".join(row.cells) for row in source.rows())


def _decimal_commas(
    source: DelimitedText | Workbook, head: Table, positions: Sequence[int]
) -> set[int]:
    commas = {n for n in positions if has_decimal_comma(head.column(n))}
    if commas or not isinstance(source, DelimitedText) or source.delimiter == ",":
        return commas
    # A recording may open with whole numbers only.
    if any("." in cell for n in positions[1:] for cell in head.column(n).cells):
        return commas
    later = any("," in chunk and _DECIMAL_COMMA.search(chunk) for chunk in source.chunks())
    return set(positions) if later else commas


def _day_first(source: DelimitedText | Workbook, dates: Column) -> bool | None:
    """A recording shows the order of day and month only once it reaches the 13th."""
    order = is_day_first(dates.cells)
    if order is None and any(map(_SLASHED_DATE.match, dates.cells)):
        orders = (is_day_first(set(_SLASHED_DATE.findall(text))) for text in _text_chunks(source))
        return next((order for order in orders if order is not None), None)
    return order
