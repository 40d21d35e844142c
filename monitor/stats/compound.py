"""The distribution of a sum of a random number of durations."""

from dataclasses import dataclass

import numpy as np

from monitor.stats.arrays import Floats
from monitor.stats.counts import count_cdf, count_quantile
from monitor.stats.families import Family

_GRID = 2**15


@dataclass(frozen=True, slots=True)
class Fitted:
    family: Family
    values: tuple[float, ...]

    def cdf(self, times: Floats) -> Floats:
        return self.family.cdf(times, self.family.theta(self.values))

    def quantile(self, level: float) -> float:
        return float(self.family.quantile(np.array(level), self.family.theta(self.values)))


@dataclass(frozen=True, slots=True)
class Listed:
    """A duration that takes only these values, in rising order, with these chances."""

    values: Floats
    chances: Floats

    def cdf(self, times: Floats) -> Floats:
        below = np.append(0.0, np.minimum(self.chances.cumsum(), 1.0))
        return np.asarray(below[self.values.searchsorted(times, side="right")])

    def quantile(self, level: float) -> float:
        index = int(self.chances.cumsum().searchsorted(level - 1e-12))
        return float(self.values[min(index, self.values.size - 1)])


Law = Fitted | Listed


def total_quantile(level: float, mean: float, size: float, duration: Law) -> float:
    """A quantile of the total of negative binomially many durations, by Fourier transform."""
    if count_cdf(np.array(0.0), mean, size) >= level:
        return 0.0
    # No more stoppages than `most`, and none longer than `longest`, with a chance over `level`.
    spare = (1 - level) / 3
    most = max(count_quantile(1 - spare, mean, size), 1)
    longest = duration.quantile(1 - spare / most)
    if not (step := 1.01 * most * longest / _GRID):
        return 0.0
    index = np.arange(_GRID)
    chances = np.diff(duration.cdf((index + 0.5) * step), prepend=0.0)
    # Damping keeps totals beyond the grid from wrapping round to its start.
    damping = np.exp(-12.0 * index / _GRID)
    transform = np.fft.rfft(chances * damping)
    totals = np.fft.irfft((1 + mean / size * (1 - transform)) ** -size) / damping
    return float(np.argmax(totals.cumsum() >= level) * step)
