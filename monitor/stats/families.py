"""The candidate distributions of durations, fitted to many censored samples at once.

A sample is a row. Parameters are held as `theta`, one row for each parameter, on a scale with no
bounds: logarithms, but for the lognormal's mu.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from monitor.stats.arrays import Flags, Floats

Likelihood = Callable[[Floats], Floats]
_STEP = 1e-4


class Family(ABC):
    name: str
    parameters: tuple[str, ...]

    @abstractmethod
    def log_density(self, times: Floats, theta: Floats) -> Floats: ...

    @abstractmethod
    def log_survival(self, times: Floats, theta: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, levels: Floats, theta: Floats) -> Floats: ...

    @abstractmethod
    def guess(self, times: Floats, ended: Flags) -> Floats: ...

    def cdf(self, times: Floats, theta: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(-np.expm1(self.log_survival(times, theta)))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int], theta: Floats) -> Floats:
        return self.quantile(rng.random(shape), theta)

    def theta(self, values: tuple[float, ...]) -> Floats:
        return np.log(values)

    def likelihood(self, times: Floats, ended: Flags) -> Likelihood:
        """The log likelihood of each sample, as a function of its parameters."""
        complete, rows = self._complete_part(times, ended), np.nonzero(~ended)[0]
        if not rows.size:
            return complete
        cut = times[~ended]
        return lambda theta: (
            complete(theta) + np.bincount(rows, self.log_survival(cut, theta[:, rows]), len(times))
        )

    def _complete_part(self, times: Floats, ended: Flags) -> Likelihood:
        return lambda theta: self.log_density(times, theta[:, :, None]).sum(axis=1, where=ended)

    def fit(self, times: Floats, ended: Flags) -> Floats:
        """Maximum likelihood by damped Newton steps. A sample with no maximum gets NaN."""
        with np.errstate(all="ignore"):
            likelihood, theta = self.likelihood(times, ended), self.guess(times, ended)
            for _ in range(60):
                value, slope, curvature = derivatives(likelihood, theta)
                step = _ascent(slope, curvature)
                # The gain that the step promises, which is free of the parameters' scales.
                moving = (step * slope).sum(axis=0) > 1e-6
                if not moving.any():
                    break
                for _ in range(25):
                    if not (worse := moving & ~(likelihood(theta + step) >= value - 1e-9)).any():
                        break
                    step[:, worse] /= 3
                theta = theta + step
            return np.where(moving | ~np.isfinite(value), np.nan, theta + step)


def derivatives(likelihood: Likelihood, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """Value, gradient and observed information, by central differences."""
    value, shifts = likelihood(theta), _STEP * np.eye(len(theta))[:, :, None]
    up = np.array([likelihood(theta + shift) for shift in shifts])
    down = np.array([likelihood(theta - shift) for shift in shifts])
    bends = 2 * value - up - down
    curvature = np.eye(len(theta))[:, :, None] * bends
    if len(theta) == 2:
        both = 2 * value - likelihood(theta + _STEP) - likelihood(theta - _STEP)
        curvature[0, 1] = curvature[1, 0] = (both - bends.sum(axis=0)) / 2
    return value, (up - down) / (2 * _STEP), curvature / _STEP**2


def _ascent(slope: Floats, curvature: Floats) -> Floats:
    """Newton's step, or where the surface is no hill, each parameter's own. At most 1 long."""
    step = slope / np.abs(np.diagonal(curvature).T)
    if len(slope) == 2:
        (a, b), (_, c) = curvature
        determinant = a * c - b * b
        newton = np.array([c * slope[0] - b * slope[1], a * slope[1] - b * slope[0]]) / determinant
        step = np.where((a > 0) & (determinant > 0), newton, step)
    return np.asarray(step / np.maximum(np.abs(step).max(axis=0), 1.0))


class _Exponential(Family):
    name, parameters = "exponential", ("scale",)

    def log_density(self, times: Floats, theta: Floats) -> Floats:
        return np.asarray(self.log_survival(times, theta) - theta[0])

    def log_survival(self, times: Floats, theta: Floats) -> Floats:
        return np.asarray(-times * np.exp(-theta[0]))

    def quantile(self, levels: Floats, theta: Floats) -> Floats:
        return np.asarray(-np.log1p(-levels) * np.exp(theta[0]))

    def guess(self, times: Floats, ended: Flags) -> Floats:
        return np.log([times.sum(axis=1) / ended.sum(axis=1)])

    def fit(self, times: Floats, ended: Flags) -> Floats:
        with np.errstate(divide="ignore"):
            return np.where(ended.any(axis=1), self.guess(times, ended), np.nan)


class _Weibull(Family):
    name, parameters = "weibull", ("shape", "scale")

    def log_density(self, times: Floats, theta: Floats) -> Floats:
        power = np.exp(theta[0]) * (np.log(times) - theta[1])
        return np.asarray(theta[0] + power - np.log(times) - np.exp(power))

    def log_survival(self, times: Floats, theta: Floats) -> Floats:
        return np.asarray(-np.exp(np.exp(theta[0]) * (np.log(times) - theta[1])))

    def quantile(self, levels: Floats, theta: Floats) -> Floats:
        return np.asarray(np.exp(theta[1]) * (-np.log1p(-levels)) ** np.exp(-theta[0]))

    def guess(self, times: Floats, ended: Flags) -> Floats:
        logs = np.log(times)
        shape, top = 1.28 / logs.std(axis=1), logs.max(axis=1)
        total = np.exp(shape[:, None] * (logs - top[:, None])).sum(axis=1)
        return np.array([np.log(shape), top + np.log(total / ended.sum(axis=1)) / shape])

    def likelihood(self, times: Floats, ended: Flags) -> Likelihood:
        logs = np.log(times)
        count, total = ended.sum(axis=1), logs.sum(axis=1, where=ended)

        def value(theta: Floats) -> Floats:
            shape = np.exp(theta[0])
            hazard = np.exp(shape[:, None] * (logs - theta[1, :, None])).sum(axis=1)
            return np.asarray(count * (theta[0] - shape * theta[1]) + (shape - 1) * total - hazard)

        return value


class _Gamma(Family):
    name, parameters = "gamma", ("shape", "scale")

    def log_density(self, times: Floats, theta: Floats) -> Floats:
        return self._log_density(times, np.log(times), theta)

    def _log_density(self, time: Floats, log: Floats, theta: Floats) -> Floats:
        shape = np.exp(theta[0])
        kernel = shape * (log - theta[1]) - log - time * np.exp(-theta[1])
        return np.asarray(kernel - special.gammaln(shape))

    def log_survival(self, times: Floats, theta: Floats) -> Floats:
        return np.asarray(np.log(special.gammaincc(np.exp(theta[0]), times * np.exp(-theta[1]))))

    def quantile(self, levels: Floats, theta: Floats) -> Floats:
        return np.asarray(special.gammaincinv(np.exp(theta[0]), levels) * np.exp(theta[1]))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int], theta: Floats) -> Floats:
        return rng.gamma(np.exp(theta[0]), np.exp(theta[1]), shape)

    def guess(self, times: Floats, ended: Flags) -> Floats:
        mean = times.mean(axis=1)
        gap = np.log(mean) - np.log(times).mean(axis=1)
        shape = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)
        return np.log([shape, mean / shape])

    def _complete_part(self, times: Floats, ended: Flags) -> Likelihood:
        count = ended.sum(axis=1)
        mean, log = (x.sum(axis=1, where=ended) / count for x in (times, np.log(times)))
        return lambda theta: count * self._log_density(mean, log, theta)


class _Lognormal(Family):
    name, parameters = "lognormal", ("mu", "sigma")

    def log_density(self, times: Floats, theta: Floats) -> Floats:
        score = (np.log(times) - theta[0]) * np.exp(-theta[1])
        return np.asarray(-(score**2 + np.log(2 * np.pi)) / 2 - theta[1] - np.log(times))

    def log_survival(self, times: Floats, theta: Floats) -> Floats:
        return np.asarray(special.log_ndtr((theta[0] - np.log(times)) * np.exp(-theta[1])))

    def quantile(self, levels: Floats, theta: Floats) -> Floats:
        return np.asarray(np.exp(theta[0] + np.exp(theta[1]) * special.ndtri(levels)))

    def guess(self, times: Floats, ended: Flags) -> Floats:
        logs = np.log(times)
        return np.array([logs.mean(axis=1), np.log(logs.std(axis=1))])

    def theta(self, values: tuple[float, ...]) -> Floats:
        return np.array([values[0], np.log(values[1])])

    def _complete_part(self, times: Floats, ended: Flags) -> Likelihood:
        logs, count = np.log(times), ended.sum(axis=1)
        mean = logs.sum(axis=1, where=ended) / count
        variance = ((logs - mean[:, None]) ** 2).sum(axis=1, where=ended) / count
        return lambda theta: (
            count * (self.log_density(np.exp(mean), theta) - variance * np.exp(-2 * theta[1]) / 2)
        )


WEIBULL, EXPONENTIAL, GAMMA, LOGNORMAL = _Weibull(), _Exponential(), _Gamma(), _Lognormal()
FAMILIES = {family.name: family for family in (WEIBULL, EXPONENTIAL, GAMMA, LOGNORMAL)}
