"""A whole table in memory, with its columns found by name."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from adapters.errors import InputError, nearest_hint
from adapters.tables.column import Column
from adapters.tables.delimited import DelimitedText
from adapters.tables.layout import Row
from adapters.tables.numbers import shows_decimal_comma
from adapters.tables.text import MEGABYTE, opened
from adapters.tables.words import fold, header_names, quoted
from adapters.tables.workbook import Workbook

MAX_BYTES = 256 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Table:
    """`source` names the file, and the sheet if needed. `headers` is empty when there are none."""

    source: str
    headers: Sequence[str]
    rows: Sequence[Row]

    @cached_property
    def _row_numbers(self) -> list[int]:
        return [row.number for row in self.rows]

    @cached_property
    def _decimal_comma(self) -> bool:
        return shows_decimal_comma(chain.from_iterable(row.cells for row in self.rows[:1000]))

    def column(self, position: int) -> Column:
        header = self.headers[position] if position < len(self.headers) else ""
        cells = [cells[position] if position < len(cells) else "" for _, cells in self.rows]
        return Column(self.source, position, header, self._row_numbers, cells, self._decimal_comma)

    def first_column(self) -> Column:
        """The leftmost column in use, for a table that may begin after a margin."""
        starts = (next(n for n, cell in enumerate(row.cells) if cell) for row in self.rows)
        named = (n for n, header in enumerate(self.headers) if header)
        return self.column(min(chain(starts, named), default=0))

    def find(self, *names: str) -> Column | None:
        """The column with one of these names, whatever its case, punctuation or unit."""
        position = find_position(self.source, self.headers, names)
        return None if position is None else self.column(position)

    def require(self, *names: str) -> Column:
        if (column := self.find(*names)) is None:
            raise missing_column(self.source, self.headers, names[0])
        return column


def find_position(source: str, headers: Sequence[str], names: Iterable[str]) -> int | None:
    wanted = {fold(name) for name in names}
    found = [n for n, header in enumerate(headers) if header_names(header) & wanted]
    if len(found) > 1:
        raise rival_columns(source, headers, found)
    return found[0] if found else None


def rival_columns(source: str, headers: Sequence[str], positions: Sequence[int]) -> InputError:
    first, second = (f"{n + 1} ({quoted(headers[n])})" for n in positions[:2])
    return InputError(
        f"{source}: columns {first} and {second} mean the same; rename or remove one of them"
    )


def missing_column(source: str, headers: Sequence[str], name: str) -> InputError:
    hint = nearest_hint(name, (header[:60] for header in headers if header))
    return InputError(f"{source}: no column {name!r}{hint or '; the table has no header row'}")


@contextmanager
def open_table(
    path: Path, expected: Collection[str], max_bytes: int
) -> Iterator[DelimitedText | Workbook]:
    """The content tells the format, since files are often saved under the wrong extension."""
    with opened(path, max_bytes) as file:
        reader = Workbook if file.read(4) == b"PK\x03\x04" else DelimitedText
        yield reader(path, file, expected)


def read_table(
    path: Path, *, expected: Collection[str] = (), progress: Progress | None = None
) -> Table:
    """Read CSV or xlsx. `expected` column names help to tell the header from a title above it.

    `progress` is told the share read, from 0 to 1.
    """
    too_long = InputError(
        f"{path}: the table is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; "
        "split it by period"
    )
    with open_table(path, expected, MAX_BYTES) as source:
        if source.count_rows() > MAX_ROWS:
            raise too_long
        rows: list[Row] = []
        cells = 0
        for row in source.rows():
            rows.append(row)
            if (cells := cells + len(row.cells)) > MAX_CELLS:
                raise too_long
            if progress and len(rows) % 2000 == 0:
                progress(source.share_read())
    if progress:
        progress(1.0)
    return Table(source.name, source.layout.headers, rows)
