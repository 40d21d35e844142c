"""Progress of a long job, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_S = 2.0


@contextmanager
def progress(job: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. A short job shows nothing."""
    terminal = sys.stderr.isatty()
    due, shown = time.monotonic() + _QUIET_S, False

    def report(share: float) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) >= due:
            due, shown = now + (0.2 if terminal else 5.0), True
            print(
                f"{job}: {share:.0%}", end="\r" if terminal else "\n", file=sys.stderr, flush=True
            )

    try:
        yield report
    finally:
        if shown and terminal:
            print(" " * (len(job) + 6), end="\r", file=sys.stderr, flush=True)
