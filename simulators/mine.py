"""A seeded mine that runs with no sockets and no clock."""

import math
from array import array
from collections.abc import Iterator, Mapping

import numpy as np

from adapters.errors import InputError
from adapters.reading import Reading
from adapters.trace import QUALITIES, Trace
from simulators.face import Face
from simulators.head import Head, Output
from simulators.layout import Layout
from simulators.relay import Relay
from simulators.scenario import Scenario
from simulators.timeline import Timeline, require_known
from simulators.truth import Truth

# What changes slowly is updated on each minute of the clock, and when an event falls due.
_REFRESH_S = 60.0
_STEPS_PER_BLOCK = 8640


class Mine:
    """The same layout, scenario, seed, start and step give the same run, however it is driven.

    `scenario` is one for all faces, or one by face name; a face with none is steady. `step` may be
    changed between calls, to compute history coarsely and then go on finely.
    """

    def __init__(
        self,
        layout: Layout,
        scenario: Scenario | Mapping[str, Scenario] | None = None,
        *,
        start: float,
        seed: int = 0,
        step: float = 1.0,
    ) -> None:
        if not step > 0:
            raise ValueError("step must be above 0")
        self.start = self.time = start
        self.step, self.end = step, math.inf
        self.truth = Truth(start, start, seed, [face.name for face in layout.faces], [])
        self._outputs: dict[str, Output] = {}
        self._heads: dict[str, Head] = {}
        if isinstance(scenario, Scenario):
            self._faces = self._build(layout, dict.fromkeys(self.truth.faces, scenario))
            plays = [(scenario, self._faces)]
        else:
            by_face = scenario or {}
            for name in by_face:
                require_known("face", name, self.truth.faces)
            self._faces = self._build(layout, by_face)
            plays = [(by_face[f.layout.name], [f]) for f in self._faces if f.layout.name in by_face]
        others = {name: Output() for name in layout.other_signals if name not in self._outputs}
        self._outputs |= others
        self._timeline = Timeline(self._heads, others, self.truth)
        for played, faces in plays:
            self._timeline.add(played, faces)
        self.network_events = [event for played, _ in plays for event in played.network_events]
        self._next_refresh = start
        self._step(0.0)

    def _build(self, layout: Layout, scenarios: Mapping[str, Scenario]) -> list[Face]:
        relays: dict[str | None, Relay] = {}
        faces = []
        for plan in layout.faces:
            relay = relays.setdefault(plan.protection, Relay()) if plan.protection else Relay()
            face = Face(plan, scenarios.get(plan.name, Scenario()), relay, self._heads, self.truth)
            outputs: list[tuple[str | None, Output]] = [
                *((sensor.signal, self._heads[sensor.signal]) for sensor in plan.sensors),
                (plan.production, face.shearer),
                (plan.protection, relay),
            ]
            for signal, output in outputs:
                if signal is not None and self._outputs.setdefault(signal, output) is not output:
                    raise InputError(
                        f"face {plan.name!r}: cannot simulate {signal!r}, "
                        "which already stands for another machine or sensor"
                    )
            faces.append(face)
        return faces

    def readings(self) -> dict[str, Reading]:
        """What every signal shows now."""
        return {
            signal: Reading(
                signal,
                self.time,
                None if math.isnan(output.value) else output.value,
                QUALITIES[output.quality],
            )
            for signal, output in self._outputs.items()
        }

    def conditions(self) -> dict[str, str]:
        """The head event that each disturbed sensor is in."""
        return {signal: head.condition for signal, head in self._heads.items() if head.condition}

    def advance_to(self, moment: float) -> None:
        """Take every whole step up to `moment`."""
        while self._can_step(moment):
            self._step(self.step)

    def traces(self, until: float) -> Iterator[dict[str, Trace]]:
        """Advance to `until`, giving what the signals show after each step, in bounded blocks."""
        outputs = list(self._outputs.values())
        while self._can_step(until):
            times, values, qualities = array("d"), array("d"), array("B")
            while len(times) < _STEPS_PER_BLOCK and self._can_step(until):
                self._step(self.step)
                times.append(self.time)
                for output in outputs:
                    values.append(output.value)
                    qualities.append(output.quality)
            columns = zip(
                self._outputs,
                np.array(values).reshape(len(times), -1).T.copy(),
                np.array(qualities).reshape(len(times), -1).T.copy(),
                strict=True,
            )
            yield {signal: Trace(np.array(times), *column) for signal, *column in columns}

    def _can_step(self, limit: float) -> bool:
        # The slack absorbs rounding in a sum of fractional steps.
        return self.time + 0.999 * self.step <= limit

    def _step(self, seconds: float) -> None:
        now = self.time = self.truth.end = self.time + seconds
        if now >= self._next_refresh or now >= self._timeline.next_due:
            self._timeline.play(now)
            self._next_refresh = (now // _REFRESH_S + 1) * _REFRESH_S
            for face in self._faces:
                face.refresh(now)
        for face in self._faces:
            face.step(now, seconds)
