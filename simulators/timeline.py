"""Playing a scenario's events on the faces, heads and signals they name."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from adapters.errors import InputError, nearest_hint
from simulators.face import Face
from simulators.head import TESTS, Head, Output
from simulators.scenario import FACE_EVENTS, HEAD_EVENTS, Event, Scenario
from simulators.truth import Calibration, Truth

Action = Callable[[float], None]

# A technician leaves a head alone while the face deals with gas, and comes back this much later.
_POSTPONED_S = 300.0
# For a gas test the face is stopped this long before the gas goes on.
_PREPARATION_S = 180.0


def require_known(kind: str, name: str | None, known: Iterable[str]) -> None:
    if name is not None and name not in (names := list(known)):
        raise InputError(
            f"the scenario names an unknown {kind} {name!r}{nearest_hint(name, names)}"
        )


class Timeline:
    def __init__(self, heads: Mapping[str, Head], others: Mapping[str, Output], truth: Truth):
        self.next_due = math.inf
        self._heads, self._others, self._truth = heads, others, truth
        self._queue: list[tuple[float, int, Action]] = []
        self._order = itertools.count()

    def add(self, scenario: Scenario, faces: Sequence[Face]) -> None:
        """Schedule the scenario's events, but for the network's, which the bus plays."""
        for signal, value in scenario.signals.items():
            require_known("signal outside the faces", signal, self._others)
            self._others[signal].value = value
        for event in scenario.events:
            for action in self._actions(event, faces):
                first = self._truth.start + event.at
                self._schedule(first, partial(self._repeat, action, first, event.every))

    def play(self, now: float) -> None:
        while self._queue and self._queue[0][0] <= now:
            heapq.heappop(self._queue)[2](now)
        self.next_due = self._queue[0][0] if self._queue else math.inf

    def _schedule(self, due: float, action: Action) -> None:
        heapq.heappush(self._queue, (due, next(self._order), action))
        self.next_due = self._queue[0][0]

    def _repeat(self, action: Action, due: float, every: float | None, now: float) -> None:
        action(now)
        if every is not None:
            self._schedule(due + every, partial(self._repeat, action, due + every, every))

    def _actions(self, event: Event, faces: Sequence[Face]) -> list[Action]:
        require_known("face", event.face, (face.layout.name for face in faces))
        faces = [face for face in faces if event.face in (None, face.layout.name)]
        if event.do in FACE_EVENTS:
            return [partial(self._on_face, event, face) for face in faces]
        if event.do in HEAD_EVENTS:
            sensors = {sensor.signal: face for face in faces for sensor in face.layout.sensors}
            require_known("methane sensor", event.signal, sensors)
            named = [event.signal] if event.signal else [f.layout.sensors[0].signal for f in faces]
            return [partial(self._on_head, event, sensors[name], name) for name in named]
        if event.do == "set":
            require_known("signal outside the faces", event.signal, self._others)
            return [partial(self._set, self._others[event.signal or ""], event.to, event.lasts)]
        return []

    def _set(self, output: Output, value: float | None, lasts: float | None, now: float) -> None:
        if lasts is not None:
            self._schedule(now + lasts, partial(self._set, output, output.value, None))
        output.value = value or 0.0

    def _on_face(self, event: Event, face: Face, now: float) -> None:
        until = now + (event.lasts or 0.0)
        if event.do == "pocket":
            face.gas.open_pocket(event.size or 0.0)
        elif event.do == "stop":
            face.crew.hold(until, "scripted")
        elif event.do == "relay_fails":
            face.relay.welded_until = until
            face.crew.slow_down(until, event.delay or 0.0)
        else:
            ramp, over = face.gas.ramps[event.do], event.over or 0.0
            if event.lasts is not None:
                self._schedule(until, partial(ramp.move, target=ramp.target, over=over))
            ramp.move(now, event.to or 0.0, over)

    def _on_head(self, event: Event, face: Face, signal: str, now: float) -> None:
        if event.do in TESTS and face.crew.busy_with_gas():
            self._schedule(now + _POSTPONED_S, partial(self._on_head, event, face, signal))
        elif event.do == "gas_test":
            face.crew.hold(now + _PREPARATION_S + (event.lasts or 0.0), "gas test")
            self._schedule(now + _PREPARATION_S, partial(self._impose, event, face, signal))
        else:
            self._impose(event, face, signal, now)

    def _impose(self, event: Event, face: Face, signal: str, now: float) -> None:
        end = self._heads[signal].impose(event.do, now, event.lasts or 0.0, event.size)
        if event.do in TESTS:
            self._truth.calibrations.append(
                Calibration(face.layout.name, signal, now, end, event.do)
            )
