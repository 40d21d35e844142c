"""The message that a device publishes on a topic."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from adapters.errors import InputError
from adapters.mqtt.settings import MqttSignal, split_path
from adapters.reading import Quality, Reading
from simulators.bus.transmitter import raw_number

_LONGEST_LIST = 1000


def payload(signals: Sequence[MqttSignal], readings: Mapping[str, Reading], now: float) -> str:
    """A bare number, or one JSON document with the fields of every signal on the topic."""
    if all(signal.field is None for signal in signals):
        number = _number(signals[0], readings[signals[0].name])
        return "NaN" if number is None else str(number)
    document: dict[str, Any] = {}
    stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
    for signal in signals:
        reading = readings[signal.name]
        if signal.field is None:
            raise InputError(f"topic {signal.topic!r} cannot be both a bare value and JSON fields")
        good = reading.quality is Quality.GOOD
        word = signal.good_qualities[0] if good and signal.good_qualities else reading.quality.value
        fields = {signal.time_field: stamp, signal.quality_field: word}
        for path, value in {**fields, signal.field: _number(signal, reading)}.items():
            if path is not None:
                _put(document, path, value, signal.topic)
    return json.dumps(_with_lists(document), ensure_ascii=False)


def _number(signal: MqttSignal, reading: Reading) -> float | None:
    raw = raw_number(signal, reading)
    if raw is None:
        return None
    tidy = float(f"{raw:.12g}")
    return int(tidy) if tidy.is_integer() else tidy


def _put(document: dict[str, Any], path: str, value: object, topic: str) -> None:
    *parents, last = split_path(path)
    for step in parents:
        document = document.setdefault(step, {})
        if not isinstance(document, dict):
            break
    if not isinstance(document, dict) or isinstance(document.get(last), dict):
        raise InputError(f"topic {topic!r}: the field {path!r} overlaps another")
    document[last] = value


def _with_lists(node: Any) -> Any:
    """An object whose keys are all small numbers stands for a list."""
    if not isinstance(node, dict):
        return node
    node = {key: _with_lists(child) for key, child in node.items()}
    if all(key.isdecimal() and key == str(int(key)) and int(key) < _LONGEST_LIST for key in node):
        return [node.get(str(index)) for index in range(max(map(int, node)) + 1)]
    return node
