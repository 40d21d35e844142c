"""Reading a chunk of regular text by array operations, with the careful reader's results.

Whatever is not a plain number goes through the careful reader's own parsers, once for each
different text. Dates do too, once for each hour; only minutes and seconds are read here.
"""

import re

import numpy as np

from adapters.recording.batch import ABSENT, GOOD, Batch, Codes, Floats, with_quality
from adapters.recording.careful import LAST_TIME, parse_quality, parse_value, stamp_of
from adapters.recording.grid import Cells, Grid, Unusual, as_strings
from adapters.recording.plan import Plan, SignalNames
from adapters.tables.delimited import DelimitedText
from adapters.tables.stamps import DAY_S
from adapters.tables.times import locate

_WITHIN_HOUR = re.compile(rb"[^:]*[ T]\d\d?:(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?![\d:.,])")


def read_chunk(
    text: str, first_row: int, source: DelimitedText, plan: Plan, names: SignalNames
) -> Batch | None:
    """None when the chunk needs the careful reader."""
    try:
        return _read(text, first_row, source, plan, names)
    except ValueError:
        return None


def _read(
    text: str, first_row: int, source: DelimitedText, plan: Plan, names: SignalNames
) -> Batch:
    width = len(plan.headers)
    # Many loggers end each row with a delimiter.
    if source.head[-1].cells[width:]:
        width = len(source.head[-1].cells)
    grid = Grid(text, source.delimiter, width)
    if any(grid.column(extra).lengths.any() for extra in range(len(plan.headers), width)):
        raise Unusual
    _refuse_notes(grid.column(0), source)
    rows, signals = np.arange(grid.size), np.zeros(grid.size, dtype=np.intp)
    if plan.signal is not None:
        texts, which = grid.column(plan.signal).distinct()
        if not all(texts):
            raise Unusual
        signals = np.array([names.index(text) for text in texts], dtype=np.intp)[which]
        rows = rows[signals >= 0]
        signals = signals[rows]

    def column(position: int) -> Cells:
        cells = grid.column(position)
        return cells if len(rows) == grid.size else cells.take(rows)

    early, late = _times(column(plan.time), None if plan.date is None else column(plan.date), plan)
    values = np.empty((len(plan.values), len(rows)))
    codes = np.empty(values.shape, dtype=np.uint8)
    for line, position in enumerate(plan.values):
        values[line], codes[line] = _values(column(position), position in plan.decimal_commas)
    if plan.quality is not None:
        texts, which = column(plan.quality).distinct()
        codes = with_quality(codes, np.array(list(map(parse_quality, texts)), np.uint8)[which])
    return Batch(rows + first_row, early, late, signals, values, codes)


def _refuse_notes(first: Cells, source: DelimitedText) -> None:
    """A total or a comment shows in the first cell of its row."""
    worded = (first.data.take(first.starts) - np.uint8(ord("0")) > 9) | (first.lengths == 0)
    if worded.any() and not all(
        source.layout.is_data([text]) for text in first.take(worded).distinct()[0]
    ):
        raise Unusual


def _values(cells: Cells, decimal_comma: bool) -> tuple[Floats, Codes]:
    values, known = cells.numbers(decimal_comma)
    codes = np.full(len(values), GOOD, dtype=np.uint8)
    if not known.all():
        empty = cells.lengths == 0
        values[empty], codes[empty] = np.nan, ABSENT
        if (rest := ~known & ~empty).any():
            texts, which = cells.take(rest).distinct()
            parsed = np.array([parse_value(text, decimal_comma) for text in texts])
            values[rest], codes[rest] = parsed[which].T
    return values, codes


def _times(cells: Cells, dates: Cells | None, plan: Plan) -> tuple[Floats, Floats]:
    if counted := plan.counted:
        numbers, known = cells.numbers(plan.time in plan.decimal_commas)
        if not known.all():
            raise Unusual
        with np.errstate(over="ignore"):
            times = counted.origin + numbers * counted.multiplier / counted.divisor
        if not ((times >= 0) & (times < LAST_TIME)).all():
            raise Unusual
        return times, times
    matrix, lengths = cells.matrix(ord(" ")), cells.lengths
    if dates is not None:
        if not dates.lengths.all():
            raise Unusual
        space = np.full((len(matrix), 1), ord(" "), dtype=np.uint8)
        matrix = np.hstack([dates.matrix(ord(" ")), space, matrix])
    moments = np.empty((2, len(matrix)))
    shapes = (matrix == ord(":")).argmax(axis=1) * 256 + lengths
    for shape in np.unique(shapes):
        alike = np.flatnonzero(shapes == shape)
        moments[:, alike] = _stamps(matrix[alike], plan)
    return moments[0], moments[1]


def _spans(text: bytes) -> list[tuple[int, int]]:
    """Where the minutes, seconds and fraction are. A part that is absent has an empty span."""
    if not (found := _WITHIN_HOUR.match(text)) or len(found[3] or b"") > 12:
        raise Unusual
    return [found.span(group) for group in (1, 2, 3)]


def _stamps(matrix: Codes, plan: Plan) -> Floats:
    """The early and late times of stamps that all have their digits in the same places."""
    spans = _spans(matrix[0].tobytes())
    minutes, seconds, fraction = parts = np.zeros((3, len(matrix)))
    for part, span in zip(parts, spans, strict=True):
        for place in range(*span):
            if ((digit := matrix[:, place] - np.uint8(ord("0"))) > 9).any():
                raise Unusual
            part *= 10
            part += digit
            matrix[:, place] = ord("0")
    if max(minutes.max(), seconds.max()) > 59:
        raise Unusual
    hours = as_strings(matrix)
    is_new = np.concatenate(([True], hours[1:] != hours[:-1]))
    facts = np.array([_hour(text, spans, plan) for text in hours[is_new].tolist()])
    midnight, hour_s, *offsets = facts.T.take(np.cumsum(is_new) - 1, axis=1)
    fraction /= float(10 ** (spans[2][1] - spans[2][0]))
    wall = midnight + (hour_s + minutes * 60 + seconds + fraction)
    return np.array([wall - offset for offset in offsets])


def _hour(text: bytes, spans: list[tuple[int, int]], plan: Plan) -> list[float]:
    """An hour's midnight, its seconds since midnight, and its early and late offsets from UTC."""
    stamp = stamp_of(text.decode(), plan)
    if _spans(text) != spans or stamp.day is None or stamp.clock_s in (None, DAY_S):
        raise Unusual
    midnight, hour_s = stamp.day * DAY_S, stamp.clock_s or 0.0
    first, last = (locate(stamp._replace(clock_s=hour_s + s), plan.zone) for s in (0, 3599))
    # A few zones change their clocks in the middle of an hour.
    if (last.early - first.early, last.late - first.late) != (3599, 3599):
        raise Unusual
    return [midnight, hour_s, midnight + hour_s - first.early, midnight + hour_s - first.late]
