"""The gas protection: a relay that trips on any of its heads and stays tripped until reset."""

import math

from simulators.head import Head, Output
from simulators.layout import SensorLayout

# How long the gas must have been clear before the electrician resets the relay.
_RESET_S = 90.0

Watch = tuple[Head, SensorLayout]


class Relay(Output):
    def __init__(self) -> None:
        super().__init__()
        self.watches: list[Watch] = []
        self.tripped = False
        # True while only test gas has tripped it.
        self.by_test = False
        # Until then its contacts are welded: it signals a trip and cuts nothing.
        self.welded_until = -math.inf
        self._gas_last_seen = -math.inf

    def step(self, now: float) -> None:
        for head, limits in self.watches:
            if head.level >= limits.clear:
                self._gas_last_seen = now
                if head.level >= limits.trip:
                    self.by_test = head.under_test and (self.by_test or not self.tripped)
                    self.tripped, self.value = True, 1.0
        if self.tripped and now - self._gas_last_seen >= _RESET_S:
            self.tripped, self.value = False, 0.0
