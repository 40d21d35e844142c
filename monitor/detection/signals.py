"""Reads a face's conditions off its channels."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from monitor.detection.channel import Channel, above
from monitor.detection.machine import Conditions
from monitor.detection.settings import FLAG_LEVEL, MethaneSensor

TRIPPED = above(FLAG_LEVEL)


class Head(NamedTuple):
    sensor: MethaneSensor
    channel: Channel


class FaceSignals:
    def __init__(
        self,
        heads: Sequence[Head],
        production: Channel,
        production_level: float,
        protection: Channel | None,
        look_back: float,
    ) -> None:
        self.heads = heads
        self._production = production
        self._running = above(production_level)
        self._protection = protection
        self._look_back = look_back

    @property
    def producing(self) -> bool | None:
        return self._production.at_or_above(self._running) if self._production.usable else None

    @property
    def tripped(self) -> bool | None:
        """None where the face has no protection signal, or it has no good value."""
        if self._protection is None or not self._protection.usable:
            return None
        return self._protection.at_or_above(TRIPPED)

    @property
    def valid(self) -> bool:
        """Whether a gas stoppage could be told now: production and some methane are readable."""
        return self._production.usable and any(head.channel.usable for head in self.heads)

    def next_loss(self, now: float) -> float:
        """When a signal that is faulty now will have been so for `stale_after`."""
        channels = [self._production, *(head.channel for head in self.heads)]
        moments = (_loss_begins(channel) for channel in channels if not channel.usable)
        return min((moment for moment in moments if moment > now), default=inf)

    def conditions(self, now: float, halted_since: float | None) -> Conditions:
        since = now - self._look_back
        over_trip = trip_lately = warn_lately = gassy = calibrated = False
        for sensor, channel in self.heads:
            if channel.usable:
                over_trip = over_trip or channel.at_or_above(sensor.trip)
                gassy = gassy or channel.at_or_above(sensor.clear)
            trip_lately = trip_lately or channel.reached_since(sensor.trip, since)
            warn_lately = warn_lately or channel.reached_since(sensor.warn, since)
            calibrated = calibrated or channel.calibrated_since(since)

        tripped = self.tripped
        trip_edge = self._protection is not None and self._protection.state.rose_at == now
        trip_news = self._protection is not None and self._protection.state.found_risen_at == now
        if tripped is not None:
            # Test gas on a head that is being calibrated trips the relay too.
            gas_test = calibrated and not warn_lately
            over_trip = trip_news and not gas_test
            # A trip that was reset before the halt belongs to an earlier stoppage.
            trip_lately = (tripped or trip_edge) and not gas_test

        blind = self._blind(now if halted_since is None else halted_since)
        return Conditions(
            producing=self.producing,
            tripped=bool(tripped),
            trip_edge=trip_edge,
            trip_news=trip_news,
            gas_trip=over_trip,
            gas_trip_lately=trip_lately,
            warn_lately=warn_lately,
            clear=False if gassy or tripped else None if blind else True,
            production_lost_at=_lost_at([self._production], now),
            gas_lost_at=_lost_at(blind, now) if blind else None,
        )

    def _blind(self, halted_since: float) -> list[Channel]:
        """The unreadable heads without which the air cannot be called clear.

        Those are all of them when none is readable; else the ones that failed while showing gas
        in this stoppage. A head that is simply out of service does not hold the face up.
        """
        dark = [head for head in self.heads if not head.channel.usable]
        if len(dark) < len(self.heads):
            since = halted_since - self._look_back
            dark = [
                Head(sensor, channel)
                for sensor, channel in dark
                if channel.at_or_above(sensor.clear) and channel.reached_since(sensor.clear, since)
            ]
        return [head.channel for head in dark]


def _loss_begins(channel: Channel) -> float:
    usable_at = channel.state.usable_at
    return -inf if usable_at is None else usable_at + channel.stale_after


def _lost_at(channels: Sequence[Channel], now: float) -> float | None:
    if any(channel.usable or _loss_begins(channel) > now for channel in channels):
        return None
    # A signal that was never read is new to the site file: the one it replaces held until now.
    return max(filter(None, (channel.state.usable_at for channel in channels)), default=now)
