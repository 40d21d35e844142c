"""Reading rows cell by cell: the definition of what a recording means."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from adapters.reading import Quality
from adapters.recording.batch import ABSENT, FAULT, GOOD, WORD, Batch, with_quality
from adapters.recording.plan import Counted, Plan, SignalNames
from adapters.tables.column import Column
from adapters.tables.durations import read_durations
from adapters.tables.layout import Row
from adapters.tables.numbers import FLAGS, NOT_A_NUMBER, parse_number
from adapters.tables.stamps import Stamp, header_offset_s, parse_stamp
from adapters.tables.table import Table
from adapters.tables.times import Moment, locate
from adapters.tables.words import caseless, fold
from adapters.trace import QUALITY_CODE

LAST_TIME = 7_258_118_400.0  # the start of the year 2200
_QUALITY_WORDS = {
    # 192 is "good" in classic OPC. Other numbers are refused: 0 is bad there, and good in OPC UA.
    Quality.GOOD: "good|ok|valid|192|норма|хорошее|достоверно",
    Quality.STALE: "stale|uncertain|устарело",
    Quality.FAULT: "fault|bad|error|invalid|отказ|ошибка|плохое|недостоверно",
    Quality.OVER_RANGE: "over range|overrange|вне диапазона",
    Quality.CALIBRATING: "calibrating|calibration|калибровка|поверка",
}
_QUALITY_CODES = {
    word: QUALITY_CODE[quality]
    for quality, words in _QUALITY_WORDS.items()
    for word in words.split("|")
}


def parse_value(cell: str, decimal_comma: bool) -> tuple[float, int]:
    if not cell:
        return math.nan, ABSENT
    word = caseless(cell)
    if word in NOT_A_NUMBER:
        return math.nan, FAULT
    if (flag := FLAGS.get(word.rstrip("."))) is not None:
        return float(flag), WORD
    return parse_number(cell, decimal_comma), GOOD


def parse_quality(cell: str) -> int:
    if (code := _QUALITY_CODES.get(fold(cell)) if cell else GOOD) is None:
        raise ValueError(f"is not a quality; write one of {', '.join(Quality)}")
    return code


def stamp_of(cell: str, plan: Plan) -> Stamp:
    stamp = parse_stamp(cell, plan.day_first)
    if stamp.offset_s is None:
        return Stamp(stamp.day, stamp.clock_s, header_offset_s(plan.headers[plan.time]))
    return stamp


def read_rows(rows: Sequence[Row], plan: Plan, names: SignalNames) -> Batch:
    table = Table(plan.source, plan.headers, rows)
    signals = [0] * len(rows)
    if plan.signal is not None:
        column = table.column(plan.signal)
        signals = column.filled(column.parse(names.index))
        wanted = [row for row, index in zip(rows, signals, strict=True) if index >= 0]
        table = replace(table, rows=wanted)
        signals = [index for index in signals if index >= 0]
    moments = np.array(_moments(table, plan), dtype=np.float64).reshape(-1, 2)
    cells = np.empty((len(plan.values), len(signals), 2))
    for line, position in enumerate(plan.values if signals else ()):
        parse = partial(parse_value, decimal_comma=position in plan.decimal_commas)
        cells[line] = [cell or parse("") for cell in table.column(position).parse(parse)]
    codes = cells[..., 1].astype(np.uint8)
    if plan.quality is not None:
        stated = [code or GOOD for code in table.column(plan.quality).parse(parse_quality)]
        codes = with_quality(codes, np.array(stated, dtype=np.uint8))
    return Batch(
        np.array([row.number for row in table.rows], dtype=np.intp),
        moments[:, 0],
        moments[:, 1],
        np.array(signals, dtype=np.intp),
        cells[..., 0],
        codes,
    )


def _moments(table: Table, plan: Plan) -> list[Moment]:
    column = table.column(plan.time)
    column.filled([cell or None for cell in column.cells])
    if plan.counted is not None:
        times = _counted_times(column, plan.counted, plan.time in plan.decimal_commas)
        return [Moment(time, time) for time in times]
    if plan.date is not None:
        dates = table.column(plan.date)
        days = dates.filled([cell or None for cell in dates.cells])
        column = replace(column, cells=list(map(" ".join, zip(days, column.cells, strict=True))))
    return column.filled(column.parse(lambda cell: locate(stamp_of(cell, plan), plan.zone)))


def _counted_times(column: Column, counted: Counted, decimal_comma: bool) -> list[float]:
    if all(":" in cell for cell in column.cells):
        times = [counted.origin + seconds for seconds in column.filled(read_durations(column))]
    else:
        numbers = column.filled(column.parse(lambda cell: parse_number(cell, decimal_comma)))
        times = [counted.origin + n * counted.multiplier / counted.divisor for n in numbers]
    for index, time in enumerate(times):
        if not 0 <= time < LAST_TIME:
            raise column.error(index, "is not in the years 1970 to 2199")
    return times
