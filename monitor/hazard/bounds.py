"""The range check of the calculators' inputs."""

from adapters.errors import InputError


def require_within(name: str, value: float | None, lowest: float, highest: float) -> None:
    """An absent value passes; NaN does not."""
    if value is not None and not lowest <= value <= highest:
        raise InputError(f"{name}: {value:g} is outside {lowest:g} to {highest:g}")
