"""Which readings a message stands for, and when they were taken."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple
from zoneinfo import ZoneInfo

from adapters.mqtt.message import Message
from adapters.mqtt.payload import (
    MISSING,
    BadPayload,
    Extractor,
    excerpt,
    parse_json,
    parse_text,
    parse_time,
)
from adapters.mqtt.settings import MqttSettings
from adapters.reading import Quality, Reading
from adapters.signal import Verdict, fault
from adapters.throttled_log import ThrottledLog

FUTURE_TOLERANCE_S = 2.0
# Older than this is a clock that was never set.
OLDEST_S = 366 * 86400.0

_logger = logging.getLogger(__name__)


class Finding(NamedTuple):
    """What a message says of one signal."""

    signal: str
    verdict: Verdict
    device_time: float | None = None
    # Why the device time, though configured, cannot be used.
    time_problem: str = ""


class Interpreter:
    def __init__(
        self,
        settings: MqttSettings,
        counters: Counter[str],
        *,
        on_change: Collection[str] = (),
        analog: Collection[str] = (),
    ) -> None:
        self._link = settings.name
        self._counters = counters
        self._log = ThrottledLog(_logger)
        self._zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self._availability = settings.availability
        self.on_change = {
            signal.name
            for signal in settings.signals
            if signal.publish == "on_change" or signal.name in on_change
        }
        self._extractors: dict[str, list[Extractor]] = {}
        for signal in settings.signals:
            extractor = Extractor(signal, analog=signal.name in analog)
            self._extractors.setdefault(signal.topic, []).append(extractor)
        # Availability first, so that its retained message comes ahead of the values.
        self.topics = [settings.availability.topic] if settings.availability else []
        self.topics += self._extractors

    def readings(self, message: Message, *, queued: bool) -> list[Reading]:
        """`queued` says that the message waited at the broker while we were away."""
        if message.topic not in self._extractors:
            # A persistent session keeps the subscriptions of an earlier site file.
            self._counters["unknown_topics"] += 1
            return []
        readings = []
        for name, (value, quality, reason), time, time_problem in self.findings(message):
            if quality is Quality.FAULT:
                self._counters["faulty_values"] += 1
                self._log.warning(f"{self._link}: {name}", reason)
            if time_problem:
                self._counters["bad_device_times"] += 1
                self._log.warning(f"{self._link}: time of {name}", time_problem)
            if time is not None:
                readings.append(Reading(name, time, value, quality))
            elif not (queued or message.retained):
                readings.append(Reading(name, message.arrived, value, quality))
            elif name in self.on_change:
                readings.append(Reading(name, message.arrived, value, quality, undated=True))
            elif message.retained:
                self._counters["retained_dropped"] += 1
            else:
                quality = quality if quality is Quality.FAULT else Quality.STALE
                readings.append(Reading(name, message.arrived, value, quality, undated=True))
        return readings

    def findings(self, message: Message) -> Iterator[Finding]:
        document: object = MISSING
        absent = []
        extractors = self._extractors.get(message.topic, ())
        for extractor in extractors:
            name = extractor.signal.name
            try:
                if extractor.find_value is None:
                    item: object = parse_text(message.payload)
                else:
                    if document is MISSING:
                        document = parse_json(message.payload)
                    item = extractor.find_value(document)
            except BadPayload as problem:
                yield Finding(name, fault(str(problem)))
                continue
            if item is MISSING:
                absent.append(extractor.signal)
            elif extractor.find_time is None:
                yield Finding(name, extractor.judge(item, document))
            else:
                dating = self._device_time(extractor.find_time(document), message.arrived)
                yield Finding(name, extractor.judge(item, document), *dating)
        # Gateways send only the fields that changed; a message with none of ours is a bad one.
        if len(absent) == len(extractors):
            for signal in absent:
                yield Finding(signal.name, fault(f"the payload has no field {signal.field!r}"))
        elif absent:
            self._counters["absent_fields"] += len(absent)

    def says_online(self, message: Message) -> bool | None:
        """None unless the message is one of the two words on the availability topic."""
        availability = self._availability
        if availability is None or message.topic != availability.topic:
            return None
        word = message.payload.decode(errors="replace").strip().casefold()
        for online, expected in ((True, availability.online), (False, availability.offline)):
            if word == expected.strip().casefold():
                return online
        self._log.warning(f"{self._link}: availability", f"unknown word {excerpt(word)}")
        return None

    def _device_time(self, item: object, arrived: float) -> tuple[float | None, str]:
        if item is MISSING:
            return None, "the payload has no time field"
        time = parse_time(item, self._zone, arrived)
        if time is None:
            zone_hint = "" if self._zone else "; a time without an offset needs the key timezone"
            return None, f"cannot read the time {excerpt(item)}{zone_hint}"
        if time > arrived + FUTURE_TOLERANCE_S:
            return None, f"the device clock is {time - arrived:.0f} s ahead"
        if time < arrived - OLDEST_S:
            return None, f"the device time {excerpt(item)} is over a year old"
        return time, ""
