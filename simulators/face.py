"""One longwall: its gas, sensor heads, relay, crew and shearer, wired together."""

from random import Random

from simulators.crew import Crew
from simulators.gas import Gas
from simulators.head import Head, Output
from simulators.layout import FaceLayout
from simulators.relay import Relay
from simulators.scenario import Scenario
from simulators.truth import Truth

# The first sensor hangs in the return air. The others see this share of its gas, for their limits.
_SHARE_AT_OTHER_SENSORS = 0.8


class Face:
    def __init__(
        self,
        layout: FaceLayout,
        scenario: Scenario,
        relay: Relay,
        mine_heads: dict[str, Head],
        truth: Truth,
    ) -> None:
        """Adds its heads to `mine_heads`. One already there hangs in an earlier face's air."""

        def stream(part: str) -> Random:
            # A stream each, so that adding a face or a sensor leaves the others' luck alone.
            return Random(f"{truth.seed}/{layout.name}/{part}")

        now, first = truth.start, layout.sensors[0]
        self.layout, self.relay = layout, relay
        self.gas = Gas(first, scenario.seam, stream("gas"), now)
        self._own_heads: list[tuple[Head, float]] = []
        for sensor in layout.sensors:
            if sensor.signal not in mine_heads:
                gain = min(sensor.warn / first.warn, sensor.clear / first.clear)
                gain *= 1.0 if sensor is first else _SHARE_AT_OTHER_SENSORS
                random, gas = stream(f"head/{sensor.signal}"), gain * self.gas.concentration
                mine_heads[sensor.signal] = Head(sensor.trip, scenario.head, random, now, gas)
                self._own_heads.append((mine_heads[sensor.signal], gain))
        watches = [(mine_heads[sensor.signal], sensor) for sensor in layout.sensors]
        relay.watches += watches
        self.crew = Crew(
            layout.name, watches, relay, scenario.crew, stream("crew"), truth.stoppages
        )
        self.shearer = Output()
        self._load = stream("shearer").random

    def refresh(self, now: float) -> None:
        self.gas.refresh(now)
        self.crew.in_maintenance = self.layout.in_maintenance(now)

    def step(self, now: float, seconds: float) -> None:
        crew = self.crew
        concentration = self.gas.step(seconds, crew.cutting)
        for head, gain in self._own_heads:
            head.sample(now, seconds, gain * concentration)
        self.relay.step(now)
        crew.step(now)
        above = self.layout.production_above
        if above is None:
            self.shearer.value = 1.0 if crew.cutting else 0.0
        elif crew.cutting:
            self.shearer.value = round(above + (abs(above) or 1.0) * (1 + 0.5 * self._load()), 3)
        else:
            self.shearer.value = min(0.0, 2 * above)
