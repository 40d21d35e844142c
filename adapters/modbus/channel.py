"""One signal's registers and status word, judged poll after poll."""

from adapters.modbus.codec import compile_decoder, decode_status, sentinel_as_read
from adapters.modbus.errors import Refused
from adapters.modbus.frames import Span
from adapters.modbus.poller import Poll
from adapters.modbus.settings import ModbusSignal
from adapters.reading import Quality
from adapters.signal import Sentinels, Verdict, compile_signal, degrade, fault

# However slow the poll, a heartbeat gets this many chances to be seen changing.
_LEAST_STILL_POLLS = 3


class Channel:
    def __init__(self, signal: ModbusSignal, interval_s: float) -> None:
        self.name = signal.name
        self.span = Span(signal.table, signal.address, signal.width)
        self.decode = compile_decoder(signal)
        sentinels = {
            state: [sentinel_as_read(signal, raw) for raw in raws]
            for state, raws in signal.sentinels
        }
        as_read = Sentinels.model_validate(sentinels)
        self._judge = compile_signal(signal.model_copy(update={"sentinels": as_read}))
        self._words: tuple[int, ...] = ()
        self._verdict = fault("not read yet")
        self._status = status = signal.status
        self.status_span = Span(status.table, status.address, 1) if status else None
        self._status_word = -1
        self._state = Quality.GOOD, ""
        self._beat = self._still_polls = 0
        timeout_s = status.heartbeat_timeout if status else 0.0
        self._most_still_polls = max(_LEAST_STILL_POLLS, timeout_s / interval_s)

    @property
    def spans(self) -> list[Span]:
        return [self.span] if self.status_span is None else [self.span, self.status_span]

    def judge(self, poll: Poll) -> Verdict | None:
        """None if the poll brought no news of this signal."""
        words = poll.words.get(self.span)
        if words is None:
            return _verdict_of_error(poll, self.span)
        # Most values are the same as at the last poll.
        if words != self._words:
            self._words, self._verdict = words, self._judge(self.decode(words))
        if self.status_span is None:
            return self._verdict
        status_words = poll.words.get(self.status_span)
        if status_words is None:
            return _verdict_of_error(poll, self.status_span)
        return self._with_status(status_words[0])

    def _with_status(self, word: int) -> Verdict:
        status = self._status
        assert status is not None
        if word != self._status_word:
            self._status_word, self._state = word, decode_status(status, word)
        verdict = degrade(self._verdict, *self._state)
        if status.heartbeat is not None:
            beat = word >> status.heartbeat & 1
            self._still_polls = self._still_polls + 1 if beat == self._beat else 1
            self._beat = beat
            if self._still_polls > self._most_still_polls:
                return degrade(verdict, Quality.STALE, "the heartbeat bit has stopped")
        return verdict


def _verdict_of_error(poll: Poll, span: Span) -> Verdict | None:
    error = poll.errors[span]
    return fault(f"{span}: {error}") if isinstance(error, Refused) else None
