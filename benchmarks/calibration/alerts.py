"""False alerts, delays and verdicts."""

import csv
from collections import Counter

import numpy as np

from benchmarks.calibration.faces import (
    MEAN_DURATION_S,
    clustered,
    lognormal_durations,
    shifts_of,
)
from benchmarks.calibration.watchers import first, oracle_cusum, through_engine
from monitor.alerts.alert import Kind

LIFE = 500
PAST = 150


def _step(before, after, at=LIFE // 2):
    return np.where(np.arange(LIFE) < at, before, after)


def _swings(low, high):
    """A level that changes every 100 shifts."""
    return np.where(np.arange(LIFE) // 100 % 2, high, low)


def _poisson(means, **options):
    return lambda rng: shifts_of(rng, rng.poisson(means, LIFE), **options)


def _clustered(mean):
    return lambda rng: shifts_of(rng, clustered(rng, [mean] * LIFE))


def _weekends(rng):
    slots = np.arange(LIFE)
    return shifts_of(rng, rng.poisson(3, LIFE), slots=slots + slots // 15 * 6)


def _gaps(rng):
    skips = np.where(rng.random(LIFE) < 0.02, rng.integers(1, 60, LIFE), 0)
    return shifts_of(rng, rng.poisson(3, LIFE), slots=np.arange(LIFE) + skips.cumsum())


def _longer_per_hour(rng):
    # Three a shift at 20 minutes each is one in 8,400 s of production.
    means_s = _swings(1, 3) * MEAN_DURATION_S
    return shifts_of(rng, rng.poisson(28_800 / (8400 + means_s)), means_s)


def _partly_worked(rng):
    worked = np.where(rng.random(LIFE) < _swings(0.7, 0.1), rng.uniform(0.1, 0.6, LIFE), 1.0)
    return shifts_of(rng, rng.poisson(3 * worked), worked=worked)


def steady_faces(excursions_csv):
    """Rows of name, maker, mean count for the CUSUM, and the most false alerts per 1,000."""
    faces = [
        ("Poisson, 0.5 a shift", _poisson(0.5), 0.5, 1),
        ("Poisson, 3", _poisson(3), 3, 1),
        ("Poisson, 10", _poisson(10), 10, 1),
        *((f"Clustered, {mean}", _clustered(mean), mean, 3) for mean in (0.5, 3, 10)),
        ("Falling from 6 to 1.5", _poisson(np.linspace(6, 1.5, LIFE)), 6, 1),
        ("Dropping from 6 to 2", _poisson(_step(6, 2)), 6, 1),
        ("Weekends", _weekends, 3, 1),
        ("Data gaps", _gaps, 3, 1),
        ("3 × longer, same per shift", _poisson(3, mean_s=_swings(1, 3) * MEAN_DURATION_S), 3, 1),
        ("3 × longer, same per hour", _longer_per_hour, 3, 1),
        ("Partly worked shifts", _partly_worked, 3, 1),
        ("Lognormal durations", _poisson(3, draw=lognormal_durations), 3, 1),
    ]
    if excursions_csv:
        with excursions_csv.open(encoding="utf-8") as file:
            columns = list(zip(*csv.reader(file), strict=True))[1:]
        for sensor, *cells in columns:
            days = np.array(cells, dtype=int)
            faces.append((f"Resampled {sensor}", _resampled(days, 1), days.mean(), 5))
        for sensor, *cells in columns:
            days = np.array(cells, dtype=int)
            faces.append((f"{sensor} in 5-day blocks", _resampled(days, 5), days.mean(), None))
    return faces


def _resampled(days, block):
    def make(rng):
        picks = rng.integers(0, days.size, (LIFE // block, 1)) + np.arange(block)
        # Up to 98 excursions must fit in a shift, so they are short.
        return shifts_of(rng, days[picks.ravel() % days.size], 120.0)

    return make


def false_alerts(make, mean, lives, rng):
    """Alerts per 1,000 shifts over whole lives of a face, its first shifts included."""
    tally = Counter()
    for _ in range(lives):
        shifts = make(rng)
        run = through_engine(shifts)
        tally.update({kind.value: len(raised) for kind, raised in run.raised.items()})
        tally["cusum"] += len(oracle_cusum(shifts, mean, 2 * mean))
        tally["held"] += sum(a.rate_rising is not None for a in run.assessments)
        tally["trend"] += sum(a.verdict in ("rising", "falling") for a in run.assessments)
    return {name: 1000 * count / (lives * LIFE) for name, count in tally.items()}


RISES = {
    "3 doubles": lambda rng: shifts_of(rng, rng.poisson([3] * PAST + [6] * 80)),
    "3 climbs to 9 over 80": lambda rng: shifts_of(
        rng, rng.poisson([3] * PAST + [*np.linspace(3, 9, 81)[1:]])
    ),
    "3 doubles, clustered": lambda rng: shifts_of(rng, clustered(rng, [3] * PAST + [6] * 80)),
    "Durations double": lambda rng: shifts_of(
        rng, rng.poisson(3, PAST + 80), np.repeat([1, 2], [PAST, 80]) * MEAN_DURATION_S
    ),
}


def delays(make, runs, rng, kinds=(Kind.RATE_RISING, Kind.COST_RISING)):
    """Shifts at the new rate until each rule's first alert; infinite if none comes in 80."""
    found = {name: [] for name in (*kinds, Kind.K_WATCH, "cusum")}
    for _ in range(runs):
        shifts = make(rng)
        run = through_engine(
            shifts[PAST:], shifts[:PAST], lambda run: all(run.raised[kind] for kind in kinds)
        )
        for kind in (*kinds, Kind.K_WATCH):
            found[kind].append(first(run.raised[kind]))
        found["cusum"].append(first(oracle_cusum(shifts[PAST:], 3, 6)))
    return found


def alerts_in_a_lasting_rise(means, runs, rng):
    """How many runs raised no, one, two… `rate_rising` alerts."""
    tally = Counter()
    for _ in range(runs):
        shifts = shifts_of(rng, rng.poisson([3] * PAST + list(means)))
        tally[len(through_engine(shifts[PAST:], shifts[:PAST]).raised[Kind.RATE_RISING])] += 1
    return tally


def final_verdicts(means, runs, rng):
    runs = (through_engine(shifts_of(rng, rng.poisson(means))) for _ in range(runs))
    return Counter(run.assessments[-1].verdict.value.split("_")[0] for run in runs)
