"""Reading a device's values in few requests, around the addresses that it refuses."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from adapters.modbus.errors import NoConnection, NoReply, ReadError, Refused
from adapters.modbus.frames import Span
from adapters.modbus.settings import BIT_TABLES, ModbusSettings
from adapters.modbus.unit import Unit

# A request that keeps failing while the device answers others is sent only this often.
REST_S = 5.0
# Split requests are joined again this often, in case the refusal has passed.
REPLAN_S = 600.0


class Block:
    """One request, and where each value lies in its reply."""

    def __init__(self, spans: Sequence[Span]) -> None:
        start = spans[0].address
        self.spans = spans
        self.request = Span(spans[0].table, start, max(span.end for span in spans) - start)
        self.parts = [(span, slice(span.address - start, span.end - start)) for span in spans]
        self.failures = 0
        self.error: ReadError | None = None
        self.rests_until = -math.inf

    def halves(self) -> list["Block"]:
        """Cut at the widest gap, the likeliest place for an illegal address; else in the middle."""
        spans = self.spans
        cut = max(
            range(1, len(spans)),
            key=lambda at: (spans[at].address - spans[at - 1].end, -abs(2 * at - len(spans))),
        )
        return [Block(spans[:cut]), Block(spans[cut:])]


def plan_blocks(spans: Iterable[Span], settings: ModbusSettings) -> list[Block]:
    groups: list[list[Span]] = []
    end = 0
    for span in sorted(set(spans)):
        per_register = 16 if span.table in BIT_TABLES else 1
        if (
            groups
            and groups[-1][0].table == span.table
            and span.address - end <= settings.max_gap * per_register
            and span.end - groups[-1][0].address <= settings.max_registers * per_register
        ):
            groups[-1].append(span)
            end = max(end, span.end)
        else:
            groups.append([span])
            end = span.end
    return [Block(group) for group in groups]


class Poll(NamedTuple):
    """Each span is in `words` or in `errors`."""

    words: dict[Span, tuple[int, ...]]
    errors: dict[Span, ReadError]


class Poller:
    def __init__(self, unit: Unit, spans: Iterable[Span]) -> None:
        self._unit = unit
        self._spans = list(spans)
        self._blocks = plan_blocks(self._spans, unit.settings)
        self._replan_at = math.inf

    async def poll(self, now: float) -> Poll:
        if now >= self._replan_at:
            self._blocks = plan_blocks(self._spans, self._unit.settings)
            self._replan_at = math.inf
        poll = Poll({}, {})
        async with self._unit.line.turn(self._unit):
            await self._read_blocks(poll, now)
        return poll

    async def _read_blocks(self, poll: Poll, now: float) -> None:
        pending = self._blocks[::-1]
        all_rest = all(now < block.rests_until for block in pending)
        while pending:
            block = pending.pop()
            if block.error is not None and now < block.rests_until and not all_rest:
                poll.errors.update(dict.fromkeys(block.spans, block.error))
                continue
            # Something must be asked, or a dead device would pass for one that refuses.
            all_rest = False
            try:
                reply = await self._unit.read(block.request)
            except ReadError as error:
                if isinstance(error, Refused) and len(block.spans) > 1:
                    pending += self._split(block, now)[::-1]
                    continue
                self._note_failure(block, error, bool(poll.words), now)
                poll.errors.update(dict.fromkeys(block.spans, error))
                if isinstance(error, NoReply):
                    poll.errors.update((span, error) for rest in pending for span in rest.spans)
                    return
            else:
                if isinstance(block.error, Refused):
                    self._replan_at = now
                block.failures, block.error, block.rests_until = 0, None, -math.inf
                for span, part in block.parts:
                    poll.words[span] = reply[part]

    def _split(self, block: Block, now: float) -> list[Block]:
        halves = block.halves()
        at = self._blocks.index(block)
        self._blocks[at : at + 1] = halves
        self._replan_at = min(self._replan_at, now + REPLAN_S)
        return halves

    def _note_failure(self, block: Block, error: ReadError, others_read: bool, now: float) -> None:
        if isinstance(error, NoConnection):
            return
        block.error = error.with_traceback(None)
        if isinstance(error, NoReply):
            # A poll ends at the first silence, so this request must not stay ahead of the others.
            self._blocks.remove(block)
            self._blocks.append(block)
        if isinstance(error, Refused) or (isinstance(error, NoReply) and others_read):
            block.failures += 1
            if block.failures > 1:
                block.rests_until = now + REST_S
