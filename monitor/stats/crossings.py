"""Level crossings of a stationary Gaussian process with a given mean and standard deviation.

The process may run in time (methane at a sensor) or along a roadway (its safety factor). Rates
are per unit of whichever argument the slope is given in.
"""

import math
from statistics import NormalDist

from scipy.special import owens_t

_quantile = NormalDist().inv_cdf


def share_above(mean: float, sd: float, level: float) -> float:
    """The share of the time spent at or above the level: Φ((mean − level) / sd)."""
    return 0.5 * math.erfc(_score(mean, sd, level) / math.sqrt(2))


def rice_rate(mean: float, sd: float, level: float, slope_sd: float) -> float:
    """Upward crossings per unit, by Rice's formula. `slope_sd` is the sd of the derivative."""
    score = _score(mean, sd, level)
    return slope_sd / sd / math.tau * math.exp(-score * score / 2)


def sampled_rate(mean: float, sd: float, level: float, correlation: float, step: float) -> float:
    """Upward crossings per unit that are seen in samples `step` apart with this correlation.

    Exact for any Gaussian process, and equal to Rice's rate in the limit of a short step. Rice's
    formula on a finite-difference slope is biased when the readings are noisy.
    """
    if not -1 <= correlation <= 1:
        raise ValueError("a correlation lies between -1 and 1")
    spread = math.tan(math.acos(correlation) / 2)
    return 2 * float(owens_t(_score(mean, sd, level), spread)) / step


def mean_excursion(share: float, rate: float) -> float | None:
    """The mean length of one stay beyond a level; None if the level is never crossed."""
    length = share / rate if rate > 0 else math.inf
    return length if math.isfinite(length) else None


def mean_for(share: float, sd: float, level: float) -> float:
    """The mean at which this share lies above the level."""
    return level + sd * _quantile(share)


def level_for(share: float, mean: float, sd: float) -> float:
    """The level that this share lies above."""
    return mean - sd * _quantile(share)


def sd_for(share: float, mean: float, level: float) -> float:
    """The standard deviation at which this share lies above the level."""
    score = _quantile(share)
    if score == 0 and mean == level:
        raise ValueError("with the mean at the level, every standard deviation gives one half")
    if (mean - level) * score <= 0:
        raise ValueError(
            "no standard deviation fits: the share is over one half exactly when the mean is "
            "above the level"
        )
    return (mean - level) / score


def _score(mean: float, sd: float, level: float) -> float:
    if not sd > 0:
        raise ValueError("the standard deviation must be above 0")
    return (level - mean) / sd
