"""How much of a long roadway stands without repair.

The safety factor (what the support can bear over its load) varies along the roadway as a
stationary Gaussian process. The stability index is the share of the length where it is above
its limit.
"""

from dataclasses import dataclass

from adapters.errors import InputError
from monitor.stats import crossings


@dataclass(frozen=True, slots=True)
class Support:
    mean: float
    sd: float
    limit: float
    stability: float
    repair_share: float
    # Which of the first four was worked out from the others.
    solved_for: str


@dataclass(frozen=True, slots=True)
class WeakSections:
    per_100_m: float
    mean_length_m: float | None


def solve_support(
    mean: float | None, sd: float | None, limit: float | None, stability: float | None
) -> Support:
    """Any three give the fourth. With two, the limit is 1: load equal to bearing capacity."""
    if limit is None and None in (mean, sd, stability):
        limit = 1.0
    try:
        match mean, sd, limit, stability:
            case float(m), float(s), float(k), None:
                below = crossings.share_above(-m, s, -k)
                return Support(m, s, k, crossings.share_above(m, s, k), below, "stability")
            case None, float(s), float(k), float(w):
                return Support(crossings.mean_for(w, s, k), s, k, w, 1 - w, "mean")
            case float(m), None, float(k), float(w):
                return Support(m, crossings.sd_for(w, m, k), k, w, 1 - w, "sd")
            case float(m), float(s), None, float(w):
                return Support(m, s, crossings.level_for(w, m, s), w, 1 - w, "limit")
    except ValueError as error:
        raise InputError(str(error)) from None
    raise InputError(
        "give two of mean, sd and stability to find the third, or all three to find the limit"
    )


def weak_sections(support: Support, slope_sd: float) -> WeakSections:
    """By Rice's formula, from the standard deviation of the factor's change per metre."""
    return _sections(
        support, crossings.rice_rate(support.mean, support.sd, support.limit, slope_sd)
    )


def weak_frame_runs(support: Support, correlation: float, spacing_m: float) -> WeakSections:
    """Runs of overloaded frames, from the correlation between one frame and the next."""
    rate = crossings.sampled_rate(support.mean, support.sd, support.limit, correlation, spacing_m)
    return _sections(support, rate)


def _sections(support: Support, per_metre: float) -> WeakSections:
    return WeakSections(100 * per_metre, crossings.mean_excursion(support.repair_share, per_metre))
