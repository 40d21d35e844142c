"""Words, numbers and times in the reader's language and the mine's time zone."""

import tomllib
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Literal

from monitor.site import Site

Language = Literal["en", "ru"]
MISSING = "–"

# Codes of activities, causes, qualities, priorities and the like, as people read them.
TERMS = {
    "cutting": "Cutting",
    "ventilating": "Ventilating",
    "restarting": "Restarting",
    "idle": "Idle",
    "no_data": "No data",
    "protection": "Protection trip",
    "crew": "Crew, for gas",
    "other": "Not gas",
    "stale": "No signal",
    "fault": "Sensor fault",
    "over_range": "Over range",
    "calibrating": "Calibrating",
    "high": "High",
    "medium": "Medium",
    "low": "Low",
    "acknowledged": "Acknowledged",
    "shelved": "Shelved",
    "unshelved": "Taken off the shelf",
    "viewer": "viewer",
    "operator": "operator",
    "maintenance": "maintenance shift",
    "low_coverage": "too little data",
    "no_production": "no production",
    "no_readings": "no readings",
    "too_little_data": "too little data",
    "no_variation": "the value did not vary",
    "measured": "measured",
    "floor": "measured as nearly zero, raised to a floor",
    "unobserved": "not observed yet; the tree's value",
    "tree": "the tree's value",
    "inferred": "inferred",
    "illegible": "illegible in the source",
    "example": "an example",
    "mean": "mean",
    "size": "size",
    "rate": "rate",
    "shape": "shape",
    "scale": "scale",
    "mu": "μ",
    "sigma": "σ",
}


@cache
def russian() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("russian.toml").read_text(encoding="utf-8"))


class Voice:
    """Call it with English text to translate it. Everything it returns is plain text."""

    def __init__(self, site: Site, language: Language | None = None) -> None:
        self.language: Language = language or site.site.language
        self.zone, self.currency = site.zone, site.site.currency
        self._russian = self.language == "ru"

    def __call__(self, text: str, /, **values: object) -> str:
        return (russian().get(text, text) if self._russian else text).format(**values)

    def term(self, code: str) -> str:
        return self(TERMS[code])

    def number(self, value: float | None, decimals: int = 0) -> str:
        return MISSING if value is None else self._local(f"{value:z,.{decimals}f}")

    def figure(self, value: float | None, digits: int = 3) -> str:
        """Significant digits, with no exponent for a large value."""
        if value is None or value == 0 or abs(value) >= 10**digits - 0.5:
            return self.number(value)
        return self._local(f"{value:#.{digits}g}".rstrip("."))

    def short(self, value: float) -> str:
        """With no trailing zeros."""
        return self._local(f"{value:z,.10g}")

    def money(self, value: float | None) -> str:
        return MISSING if value is None else f"{self.number(value)}\u00a0{self.currency}"

    def percent(self, share: float | None, decimals: int = 0) -> str:
        return MISSING if share is None else f"{self.number(100 * share, decimals)}\u00a0%"

    def interval(self, low: float | None, high: float | None, decimals: int = 0) -> str:
        if low is None or high is None:
            return MISSING
        return f"{self.number(low, decimals)}\u00a0…\u00a0{self.number(high, decimals)}"

    def duration(self, seconds: float | None) -> str:
        if seconds is None:
            return MISSING
        minutes, second = divmod(max(0, round(seconds)), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{second:02}"

    def date(self, moment: float, *, year: bool = True) -> str:
        layouts = ("%d.%m", "%d.%m.%Y") if self._russian else ("%m-%d", "%Y-%m-%d")
        return self._strftime(moment, layouts[year])

    def clock(self, moment: float, *, seconds: bool = False) -> str:
        return self._strftime(moment, "%H:%M:%S" if seconds else "%H:%M")

    def time(self, moment: float | None, *, seconds: bool = False) -> str:
        if moment is None:
            return MISSING
        return f"{self.date(moment)}\u00a0{self.clock(moment, seconds=seconds)}"

    def span(self, start: float, end: float) -> str:
        """The second date is left out for a period shorter than a day."""
        return f"{self.time(start)} – {self.clock(end) if end - start < 82800 else self.time(end)}"

    def _strftime(self, moment: float, layout: str) -> str:
        return datetime.fromtimestamp(moment, self.zone).strftime(layout)

    def _local(self, number: str) -> str:
        number = number.replace(",", "\u00a0")
        return number.replace(".", ",") if self._russian else number
