"""The stoppage state machine of one face.

It is stepped whenever the face's conditions change and whenever `due` comes. Waits that have run
out are settled first, under the conditions that held until now, so a stop of exactly `min_stop`
counts. Then the new conditions apply.

    from         on                                         to
    idle         production starts                          starting
    starting     it lasts min_run                           cutting
    starting     it stops                                   idle
    cutting      production stops, or protection trips      halted
    halted       production returns within min_stop         cutting; nothing is recorded
    halted       production returns and lasts min_run       cutting; the stoppage closes
    halted       max_restart passes after ventilation       idle; closed as censored
    any          data is lost                               idle; closed as censored

A halt with a gas cause is ventilating until the air has been clear for `clear_hold`, then
restarting; gas that returns takes it back to ventilating.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from monitor.detection.settings import DetectionSettings
from monitor.records import Cause, Stoppage


class Conditions(NamedTuple):
    """What a face's signals say at one moment."""

    # None while the production signal has no good value.
    producing: bool | None
    # The protection signal is set, and went up at this very moment.
    tripped: bool
    trip_edge: bool
    # It went up now, or is now found to have gone up at an unknown time.
    trip_news: bool
    # The test for a gas trip is met now; and it is met by the look-back that ends now.
    gas_trip: bool
    gas_trip_lately: bool
    warn_lately: bool
    # Every sensor is below its clear level and protection is reset. None if that cannot be told.
    clear: bool | None
    # The last good reading, once a loss of data has outlasted `stale_after`.
    production_lost_at: float | None
    gas_lost_at: float | None


@dataclass(slots=True)
class Halt:
    start: float
    cause: Cause
    exposure_s: float
    # False while a machine runs on through a trip: that is not a restart.
    production_dropped: bool
    confirmed: bool = False
    clear_since: float | None = None
    ventilated_at: float | None = None
    run_since: float | None = None
    # Gas that comes back during a run undoes the ventilation only if that run proves too short.
    gas_returned: bool = False


@dataclass(slots=True)
class MachineState:
    cutting: bool = False
    starting_since: float | None = None
    # Only a start that was seen must last min_run: one from before the data began may be hours old.
    seen_stopped: bool = False
    halt: Halt | None = None
    reported: Stoppage | None = None
    # The start and end of the latest run under min_run: the trip that ended it may be heard late.
    short_run: tuple[float, float] | None = None


class StoppageMachine:
    def __init__(self, face: str, settings: DetectionSettings, state: MachineState) -> None:
        self._face = face
        self._settings = settings
        self.state = state

    @property
    def due(self) -> float:
        """When the next wait runs out."""
        state, halt, settings = self.state, self.state.halt, self._settings
        if halt is None:
            return inf if state.starting_since is None else state.starting_since + settings.min_run
        if not halt.confirmed:
            return halt.start + settings.min_stop
        if halt.run_since is not None:
            return halt.run_since + settings.min_run
        if halt.cause is Cause.OTHER:
            return halt.start + settings.max_restart
        if halt.ventilated_at is not None:
            return halt.ventilated_at + settings.max_restart
        return inf if halt.clear_since is None else halt.clear_since + settings.clear_hold

    @property
    def exposed(self) -> bool:
        """Whether production at this moment counts as exposure."""
        return self.state.halt is None or self.state.halt.run_since is not None

    def decided_by(self, end: float) -> float:
        """When it will be known whether a halt that began before `end` is a gas stoppage."""
        halt, settings = self.state.halt, self._settings
        if halt is None or halt.start >= end:
            return end
        if not halt.confirmed:
            return max(end, halt.start + settings.min_stop)
        return max(end, halt.start + settings.trip_lag) if halt.cause is Cause.OTHER else end

    def step(self, now: float, conditions: Conditions, exposure_s: float) -> list[Stoppage]:
        """Return each stoppage that opened, changed or closed."""
        closed = self._settle_waits(now)
        if self.state.halt is not None:
            closed += self._follow_halt(self.state.halt, now, conditions)
        if self.state.halt is None:
            self._follow_production(now, conditions, exposure_s)
        closed += self._settle_waits(now)
        halt = self.state.halt
        if halt is not None and halt.confirmed:
            if (lost_at := self._lost_at(halt, conditions)) is not None:
                self._go_idle(seen_stopped=conditions.production_lost_at is None)
                self.state.starting_since = now if conditions.producing else None
                return [*closed, self._censored(halt, max(halt.start, lost_at))]
            if (opened := self._open(halt)) != self.state.reported:
                self.state.reported = opened
                closed.append(opened)
        return closed

    def so_far(self, now: float) -> Stoppage | None:
        """The open stoppage, censored at the present."""
        halt = self.state.halt
        if halt is None or not halt.confirmed:
            return None
        return self._censored(halt, now if halt.run_since is None else halt.run_since)

    def _censored(self, halt: Halt, at: float) -> Stoppage:
        return replace(self._closed(halt, at), censored=True)

    def _settle_waits(self, now: float) -> list[Stoppage]:
        closed = []
        while (due := self.due) <= now:
            halt = self.state.halt
            if halt is None:
                self._go_cutting()
            elif not halt.confirmed:
                halt.confirmed = True
            elif halt.run_since is not None:
                closed.append(self._closed(halt, halt.run_since))
                self._go_cutting()
            elif halt.cause is Cause.OTHER:
                closed.append(self._censored(halt, due))
                self._go_idle(seen_stopped=True)
            elif halt.ventilated_at is not None:
                closed.append(replace(self._censored(halt, halt.ventilated_at), restart_s=None))
                self._go_idle(seen_stopped=True)
            else:
                halt.ventilated_at = halt.clear_since
        return closed

    def _follow_production(self, now: float, conditions: Conditions, exposure_s: float) -> None:
        state = self.state
        under_way = state.cutting or state.starting_since is not None
        tripped = conditions.trip_edge and (under_way or self._run_just_ended(now) is not None)
        if conditions.production_lost_at is not None:
            self._go_idle(seen_stopped=False)
        elif tripped or (state.cutting and conditions.producing is False):
            self._go_halted(now, conditions, exposure_s)
        elif conditions.producing is False:
            if state.starting_since is not None:
                state.short_run = state.starting_since, now
            self._go_idle(seen_stopped=True)
        elif conditions.producing and not under_way:
            if state.seen_stopped:
                state.starting_since = now
            else:
                self._go_cutting()

    def _follow_halt(self, halt: Halt, now: float, conditions: Conditions) -> list[Stoppage]:
        run_since = self._run_just_ended(now) if halt.run_since is None else halt.run_since
        if conditions.trip_edge and run_since is not None:
            if halt.cause is Cause.OTHER:
                # A trip during production is a stoppage of its own, however short the run was.
                self._go_cutting()
                return [self._closed(halt, run_since)]
            if halt.run_since is not None:
                halt.run_since, halt.production_dropped = None, False
        if conditions.producing is False:
            if halt.run_since is not None:
                self.state.short_run = halt.run_since, now
            halt.run_since, halt.production_dropped = None, True
        resumed = conditions.producing and (halt.production_dropped or not conditions.tripped)
        if resumed and not conditions.trip_edge:
            if not halt.confirmed:
                self._go_cutting()
            elif halt.run_since is None:
                halt.run_since = now
        if not conditions.clear:
            halt.clear_since = None
            halt.gas_returned = halt.gas_returned or conditions.clear is False
        elif halt.clear_since is None:
            halt.clear_since = now
        if halt.run_since is None:
            trip_is_late = conditions.trip_news and now <= halt.start + self._settings.trip_lag
            if conditions.gas_trip and (halt.cause is Cause.CREW or trip_is_late):
                halt.cause, halt.confirmed = Cause.PROTECTION, True
            if halt.gas_returned:
                halt.ventilated_at, halt.gas_returned = None, False
        return []

    def _run_just_ended(self, now: float) -> float | None:
        """The start of a short run that ended within `trip_lag`."""
        run = self.state.short_run
        return run[0] if run is not None and now <= run[1] + self._settings.trip_lag else None

    def _go_halted(self, now: float, conditions: Conditions, exposure_s: float) -> None:
        if conditions.gas_trip_lately:
            cause = Cause.PROTECTION
        else:
            cause = Cause.CREW if conditions.warn_lately else Cause.OTHER
        self._go_idle(seen_stopped=True)
        self.state.short_run = None
        self.state.halt = Halt(
            start=now,
            cause=cause,
            exposure_s=exposure_s,
            production_dropped=conditions.producing is False,
            confirmed=cause is Cause.PROTECTION or conditions.trip_edge,
            clear_since=now if conditions.clear else None,
        )

    def _go_cutting(self) -> None:
        self._go_idle(seen_stopped=False)
        self.state.cutting = True

    def _go_idle(self, *, seen_stopped: bool) -> None:
        state = self.state
        state.cutting, state.seen_stopped = False, seen_stopped
        state.starting_since = state.halt = state.reported = None

    @staticmethod
    def _lost_at(halt: Halt, conditions: Conditions) -> float | None:
        losses = [conditions.production_lost_at]
        if halt.cause is not Cause.OTHER and halt.run_since is None:
            losses.append(conditions.gas_lost_at)
        return min((loss for loss in losses if loss is not None), default=None)

    def _open(self, halt: Halt) -> Stoppage:
        ventilation_s = None
        if halt.cause is not Cause.OTHER and halt.ventilated_at is not None:
            ventilation_s = round(halt.ventilated_at - halt.start, 3)
        return Stoppage(
            self._face, halt.start, None, halt.cause, ventilation_s, exposure_s=halt.exposure_s
        )

    def _closed(self, halt: Halt, end: float) -> Stoppage:
        stoppage = replace(self._open(halt), end=round(end, 3))
        if halt.cause is Cause.OTHER:
            return stoppage
        ventilated_at = end if halt.ventilated_at is None else min(halt.ventilated_at, end)
        return replace(
            stoppage,
            ventilation_s=round(ventilated_at - halt.start, 3),
            restart_s=round(end - ventilated_at, 3),
        )
