"""The error a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names the file, the place and the cause; commands exit 2 on it."""


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or lists the choices when none is near."""
    by_folded = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5):
        return f"; did you mean {by_folded[close[0]]!r}?"
    names = sorted(by_folded.values())
    if not names:
        return ""
    return f"; known: {', '.join(names[:12])}{', …' if len(names) > 12 else ''}"
