"""The standard's formula (2): R = P(N ≤ n) · P(T ≤ t) · q · t."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.compound import Law
from monitor.stats.counts import POISSON_SIZE, count_cdf, count_quantile


@dataclass(frozen=True, slots=True)
class FormulaRow:
    # The confidence level whose quantiles n and t are; None when they were given.
    level: float | None
    n: float
    # The exponential has a quantile of its own, which is not a whole number.
    n_exponential: float
    t_s: float
    p_poisson: float
    p_exponential: float
    p_duration: float
    risk_poisson: float
    risk_exponential: float
    # The exponential product over the sum of P(N ≤ i), i = 0 … n. None if that sum vanishes.
    risk_as_printed: float | None


@dataclass(frozen=True, slots=True)
class Formula:
    mean_count: float
    duration: Law
    per_second: float

    def at(self, n: float, t_s: float) -> FormulaRow:
        if not (0 <= n <= 1e6 and 0 <= t_s <= 1e12):
            raise ValueError("n must be from 0 to a million, and t from 0 to 1e12 seconds")
        return self._row(None, n, n, t_s)

    def at_level(self, level: float) -> FormulaRow:
        n = count_quantile(level, self.mean_count, POISSON_SIZE)
        n_exponential = -self.mean_count * math.log1p(-level)
        return self._row(level, n, n_exponential, self.duration.quantile(level))

    def _row(self, level: float | None, n: float, n_exponential: float, t_s: float) -> FormulaRow:
        mean = self.mean_count
        p_poisson = float(count_cdf(np.array(n), mean, POISSON_SIZE))
        p_exponential = -math.expm1(-n_exponential / mean) if mean else 1.0
        p_duration = float(self.duration.cdf(np.array(t_s)))
        loss = p_duration * self.per_second * t_s
        terms = np.arange(math.floor(n_exponential) + 1.0)
        divisor = float(count_cdf(terms, mean, POISSON_SIZE).sum())
        return FormulaRow(
            level,
            float(n),
            float(n_exponential),
            float(t_s),
            p_poisson,
            p_exponential,
            p_duration,
            p_poisson * loss,
            p_exponential * loss,
            p_exponential * loss / divisor if divisor > 1e-100 else None,
        )
