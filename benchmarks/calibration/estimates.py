"""Coverage of the intervals, and the level of the goodness-of-fit tests."""

import numpy as np

from benchmarks.calibration.faces import (
    BASIS,
    MEAN_DURATION_S,
    clustered,
    lognormal_durations,
    shifts_of,
)
from benchmarks.calibration.watchers import through_engine
from monitor.stats.counts import analyse_counts
from monitor.stats.durations import analyse_durations
from monitor.stats.families import FAMILIES


def _face(mean, size, clusters=False, k=1.0, **options):
    def make(rng):
        means = mean * size * np.diff(np.linspace(0, 1, size + 1) ** k)
        return shifts_of(rng, clustered(rng, means) if clusters else rng.poisson(means), **options)

    duration_s = options.get("mean_s", MEAN_DURATION_S)
    return make, k, mean * duration_s * BASIS.cost.per_second if k == 1 else None


# Maker, true k, true expected loss.
COVERAGE = {
    "Poisson 0.5, 90 shifts": _face(0.5, 90),
    "Poisson 3, 90 shifts": _face(3, 90),
    "Poisson 10, 90 shifts": _face(10, 90),
    "Poisson 3, 30 shifts": _face(3, 30),
    "Poisson 3, 10 shifts": _face(3, 10),
    "Clustered 0.5, 90 shifts": _face(0.5, 90, clusters=True),
    "Clustered 3, 90 shifts": _face(3, 90, clusters=True),
    "Clustered 3, 30 shifts": _face(3, 30, clusters=True),
    "Clustered 3, 10 shifts": _face(3, 10, clusters=True),
    "Lognormal durations": _face(3, 90, draw=lognormal_durations),
    "A fifth censored": _face(3, 90, cut=0.35),
    # Short stoppages, so that the clock in which k is true is also production time.
    "k = 1.5": _face(3, 90, k=1.5, mean_s=30.0),
    "k = 1.5, clustered": _face(3, 90, clusters=True, k=1.5, mean_s=30.0),
}


def coverage(make, k, loss, runs, rng):
    """The shares of runs whose intervals hold the true k and the true expected loss."""
    hits = np.zeros(2)
    for _ in range(runs):
        shifts = make(rng)
        a = through_engine(shifts[-1:], shifts[:-1]).assessments[-1]
        hits[0] += a.k is not None and a.k_low <= k <= a.k_high
        hits[1] += (
            bool(loss and a.expected_loss) and a.expected_loss_low <= loss <= a.expected_loss_high
        )
    return hits[0] / runs, hits[1] / runs if loss else None


_DRAWS = {
    "weibull": lambda rng, size: rng.weibull(1.6, size) * 1400,
    "exponential": lambda rng, size: rng.exponential(1200, size),
    "gamma": lambda rng, size: rng.gamma(2.5, 500, size),
    "lognormal": lambda rng, size: rng.lognormal(6.9, 0.6, size),
}


def _durations(name, size, limit_s=None, step_s=None):
    def test(rng):
        times = _DRAWS[name](rng, size)
        limits = rng.exponential(limit_s, size) if limit_s else np.inf
        times, ended = np.minimum(times, limits), times <= limits
        if step_s:
            times = np.rint(times / step_s) * step_s
        return analyse_durations(times, ended, rng, [FAMILIES[name]]).candidates[0]

    return test


def _counts(index, draw):
    return lambda rng: analyse_counts(draw(rng), rng).candidates[index]


TRUE_SAMPLES = {
    **{f"{name}, 60": _durations(name, 60) for name in _DRAWS},
    "weibull, 270": _durations("weibull", 270),
    **{f"{name}, 100, a fifth censored": _durations(name, 100, limit_s=5000) for name in _DRAWS},
    "weibull, 270, to 1 min": _durations("weibull", 270, step_s=60),
    "weibull, 270, to 5 min": _durations("weibull", 270, step_s=300),
    "Poisson 0.5, 90": _counts(0, lambda rng: rng.poisson(0.5, 90)),
    "Poisson 3, 90": _counts(0, lambda rng: rng.poisson(3, 90)),
    "negative binomial 3, 90": _counts(1, lambda rng: clustered(rng, [3] * 90)),
    "exponential counts 3, 90": _counts(2, lambda rng: np.rint(rng.exponential(3, 90)).astype(int)),
}


def rejections(test, runs, rng):
    """The shares rejected by Kolmogorov's and Pearson's tests, of those that could be tested."""
    fits = [fit for fit in (test(rng) for _ in range(runs)) if not fit.reason]
    shares = []
    for results in ([fit.kolmogorov for fit in fits], [fit.pearson for fit in fits]):
        made = [result.rejected for result in results if not result.reason]
        shares.append(np.mean(made) if len(made) > runs / 2 else None)
    return shares
