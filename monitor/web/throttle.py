"""Limits on login attempts."""

import time
from collections.abc import Callable

WINDOW_S = 300.0
# The tight limit is on the pair, so that one computer cannot lock a colleague out.
_MOST_FOR_PAIR = 5
_MOST_FOR_EITHER = 30
_MOST_IN_ALL = 1000


class Throttle:
    """An attempt counts as failed until it succeeds, so many at once gain nothing."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._attempts: list[tuple[float, str, str]] = []

    def attempt(self, address: str, name: str) -> float:
        """0 if it may go ahead, or else the seconds to wait."""
        now = self._now()
        attempts = self._attempts = [a for a in self._attempts if a[0] > now - WINDOW_S]
        groups = (
            ([a for a in attempts if a[1:] == (address, name)], _MOST_FOR_PAIR),
            ([a for a in attempts if a[1] == address], _MOST_FOR_EITHER),
            ([a for a in attempts if a[2] == name], _MOST_FOR_EITHER),
            (attempts, _MOST_IN_ALL),
        )
        waits = [group[-most][0] + WINDOW_S - now for group, most in groups if len(group) >= most]
        if not waits:
            attempts.append((now, address, name))
        return max(waits, default=0.0)

    def succeeded(self, address: str, name: str) -> None:
        self._attempts = [a for a in self._attempts if a[1:] != (address, name)]
