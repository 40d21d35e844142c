"""Stoppages of a face that has not worked yet, from its plan."""

import math
from dataclasses import dataclass

from monitor.risk.basis import Basis
from monitor.risk.settings import Plan
from monitor.stats.reason import NoEstimate, Reason


@dataclass(frozen=True, slots=True)
class Forecast:
    stoppages_per_shift: float
    ventilation_s: float
    restart_s: float


def forecast(plan: Plan, basis: Basis) -> Forecast:
    """Raises NoEstimate for a plan under which the face could never work or never clear."""
    stop = plan.stop_percent or (basis.levels.trip if basis.levels else plan.peak_percent)
    clear = plan.clear_percent or (basis.levels.clear if basis.levels else None)
    if stop is None or clear is None:
        raise NoEstimate(Reason.PLAN_NEEDS_LEVELS)
    ventilation_s = _ventilation_s(plan, plan.peak_percent or stop, clear)
    restart_s = sum(step.duration + plan.failing_share * step.repair for step in plan.restart)
    if plan.emission is None:
        return Forecast(plan.stoppages_per_shift or 0.0, ventilation_s, restart_s)
    margin = stop - _concentration(plan, plan.emission.mean_m3_per_min)
    if margin <= 0:
        raise NoEstimate(Reason.EMISSION_OVER_LIMIT)
    sd = 100 * plan.emission.sd_m3_per_min / plan.airflow_m3_per_min
    # Rice's formula counts crossings while cutting, and each stoppage takes cutting time away.
    rate = math.exp(-0.5 * (margin / sd) ** 2) / plan.emission.period
    stoppages = rate * basis.shift_s / (1 + rate * (ventilation_s + restart_s))
    return Forecast(stoppages, ventilation_s, restart_s)


def _concentration(plan: Plan, emission_m3_per_min: float) -> float:
    return plan.intake_percent + 100 * emission_m3_per_min / plan.airflow_m3_per_min


def _ventilation_s(plan: Plan, peak: float, clear: float) -> float:
    """Dilution of a well-mixed volume towards the level that the idle face settles at."""
    floor = _concentration(plan, plan.idle_emission_m3_per_min)
    if floor >= clear - 1e-12:
        raise NoEstimate(Reason.AIR_NEVER_CLEARS)
    air_change_s = 60 * plan.volume_m3 / plan.airflow_m3_per_min
    return air_change_s * math.log((max(peak, clear) - floor) / (clear - floor))
