"""Values, qualities and device times out of payloads, which may hold anything."""

import codecs
import json
import re
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import Any

from adapters.mqtt.settings import MqttSignal, split_path
from adapters.reading import Quality
from adapters.signal import Verdict, compile_signal, degrade, fault

MAX_PAYLOAD_BYTES = 64 * 1024
MAX_DEPTH = 32
MISSING = object()

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SWITCH_WORDS = {"true": True, "on": True, "false": False, "off": False}
_QUALITY_WORDS = {quality.value.replace("_", ""): quality for quality in Quality} | {
    "ok": Quality.GOOD,
    "true": Quality.GOOD,
    "uncertain": Quality.STALE,
    "calibration": Quality.CALIBRATING,
    "warmup": Quality.CALIBRATING,
}


class BadPayload(Exception):
    """The text says what is wrong, and quotes no more than a short, escaped excerpt."""


def parse_text(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise BadPayload(f"the payload is over the limit of {MAX_PAYLOAD_BYTES} bytes")
    try:
        # Firmware written in C often sends the string's closing zero.
        text = payload.removeprefix(codecs.BOM_UTF8).decode().rstrip("\0").strip()
    except UnicodeError:
        raise BadPayload("the payload is not UTF-8 text") from None
    if not text:
        raise BadPayload("the payload is empty")
    return text


def parse_json(payload: bytes) -> object:
    text = parse_text(payload)
    try:
        document = json.loads(text)
        too_deep = text.count("[") + text.count("{") > MAX_DEPTH and _is_too_deep(document)
    except RecursionError:
        too_deep = True
    except ValueError:
        raise BadPayload(f"{excerpt(text)} is not JSON") from None
    if too_deep:
        raise BadPayload(f"the payload is nested deeper than {MAX_DEPTH} levels")
    return document


def _is_too_deep(document: object) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    return any(isinstance(node, dict | list) for node in level)


def compile_path(path: str) -> Callable[[object], object]:
    """The function that finds the path in a document, or gives `MISSING`."""
    steps = [
        (step, int(step) if re.fullmatch("[0-9]{1,9}", step) else None) for step in split_path(path)
    ]

    def find(node: object) -> object:
        # Gateways also use flat keys with dots in them.
        if isinstance(node, dict) and path in node:
            return node[path]
        for key, index in steps:
            if isinstance(node, dict):
                node = node.get(key, MISSING)
            elif isinstance(node, list) and index is not None and index < len(node):
                node = node[index]
            else:
                return MISSING
        return node

    return find


def parse_number(item: object) -> float:
    """A number or a boolean, from JSON or from text."""
    if isinstance(item, int | float):
        return item
    if isinstance(item, str):
        text = item.strip().strip('"')
        if _NUMBER.fullmatch(text):
            return float(text)
        if (state := _SWITCH_WORDS.get(text.lower())) is not None:
            return state
        if text.startswith(("{", "[")):
            raise BadPayload(f"{excerpt(text)} looks like JSON: give the signal a field")
    raise BadPayload(f"{excerpt(item)} is not a number")


def parse_time(item: object, zone: tzinfo | None, near: float) -> float | None:
    """Epoch seconds from ISO 8601, or from a count of seconds, milli-, micro- or nanoseconds."""
    if isinstance(item, str) and _NUMBER.fullmatch(item):
        item = float(item)
    if isinstance(item, int | float) and not isinstance(item, bool):
        for per_second in (1, 10**3, 10**6, 10**9):
            if 0 <= item < 10**11 * per_second:
                return item / per_second
    elif isinstance(item, str):
        try:
            moment = datetime.fromisoformat(item.strip().upper())
            if moment.tzinfo is not None:
                return moment.timestamp()
            if zone is not None:
                # The hour that comes twice when summer time ends.
                both = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
                return min(both, key=lambda time: abs(time - near))
        except (ValueError, OverflowError):
            pass
    return None


def excerpt(item: object) -> str:
    if isinstance(item, dict | list):
        return "a JSON object or list"
    return "null" if item is None else repr(item[:40]) if isinstance(item, str) else repr(item)[:40]


class Extractor:
    """Judges one signal in the text, or the JSON document, of each message on its topic."""

    def __init__(self, signal: MqttSignal, *, analog: bool) -> None:
        self.signal = signal
        self.find_value = compile_path(signal.field) if signal.field else None
        self.find_time = compile_path(signal.time_field) if signal.time_field else None
        self._find_quality = compile_path(signal.quality_field) if signal.quality_field else None
        self._good = {_folded(word) for word in signal.good_qualities}
        self._judge = compile_signal(signal)
        self._analog = analog

    def judge(self, item: object, document: object) -> Verdict:
        try:
            raw = parse_number(item)
            if self._analog and isinstance(raw, bool):
                raise BadPayload(f"{excerpt(item)} is not a measurement")
            verdict = self._judge(raw)
        except BadPayload as problem:
            verdict = fault(str(problem))
        if self._find_quality is None:
            return verdict
        word = self._find_quality(document)
        if word is MISSING:
            return fault(f"the payload has no field {self.signal.quality_field!r}")
        folded = _folded(word) if isinstance(word, str | int | float) else ""
        quality = Quality.GOOD if folded in self._good else _QUALITY_WORDS.get(folded)
        if quality is Quality.GOOD:
            return verdict
        return degrade(verdict, quality or Quality.FAULT, f"the quality is {excerpt(word)}")


def _folded(word: object) -> str:
    return re.sub("[ _-]", "", word).lower() if isinstance(word, str) else str(word).lower()
