"""Simulated shift histories whose true rate and loss are known."""

import numpy as np

from monitor.records import Cause, Stoppage
from monitor.risk.basis import Basis
from monitor.risk.sample import WorkedShift
from monitor.risk.settings import Cost

SHIFT_S = 8 * 3600.0
EPOCH = 1_704_067_200.0
BASIS = Basis(Cost(output_t_per_h=600, price_per_t=5000, overhead_per_h=400_000), shift_s=SHIFT_S)
SHAPE = 1.6
MEAN_DURATION_S = 1200.0
# Γ(1 + 1/1.6): the mean of a Weibull of that shape and scale 1.
_UNIT_MEAN = 0.896574


def weibull_durations(rng, size):
    return rng.weibull(SHAPE, size) / _UNIT_MEAN


def lognormal_durations(rng, size):
    return rng.lognormal(-0.5, 1.0, size)


def clustered(rng, means):
    """Negative binomial counts whose variance is three times their mean."""
    return rng.negative_binomial(np.asarray(means) / 2, 1 / 3)


def shifts_of(
    rng, counts, mean_s=MEAN_DURATION_S, *, draw=weibull_durations, worked=1.0, slots=None, cut=0.0
):
    """Shifts with these counts. Stoppages take their time out of production.

    `worked` is the share of each shift that is manned and `slots` its place in the calendar.
    `cut` is the chance that a stoppage is watched only for an exponential time of its own mean.
    """
    size = len(counts)
    means, shares = np.broadcast_to(mean_s, size), np.broadcast_to(worked, size)
    shifts = []
    for index, count in enumerate(counts):
        slot = index if slots is None else int(slots[index])
        start = EPOCH + slot * SHIFT_S
        durations = draw(rng, count) * means[index]
        manned = SHIFT_S * shares[index]
        exposure = float(max(manned - durations.sum(), 0.05 * manned))
        offsets = np.sort(rng.uniform(0, exposure, count))
        starts = start + offsets * manned / exposure
        limits = np.where(rng.random(count) < cut, rng.exponential(means[index], count), np.inf)
        ends = starts + np.minimum(durations, limits)
        rows = np.array([starts, ends, limits < durations, offsets]).T.tolist()
        stoppages = tuple(
            Stoppage("face", began, end, Cause.CREW, censored=bool(censored), exposure_s=offset)
            for began, end, censored, offset in rows
        )
        day = str(np.datetime64("2024-01-01") + slot // 3)
        shifts.append(WorkedShift(start, start + SHIFT_S, day, exposure, stoppages))
    return shifts
