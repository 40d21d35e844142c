"""The `firedamp_bench` fixture. pytest loads this in every run, so it imports the rest late."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from simulators.bench import Bench


@pytest.fixture
def firedamp_bench() -> Iterator[Callable[..., "Bench"]]:
    """Call it with a site file, a scenario and a seed. The mine is served until the test ends."""
    from monitor.cli.bench_site import open_bench

    with ExitStack() as stack:

        def serve(*arguments: Any, **options: Any) -> "Bench":
            return stack.enter_context(open_bench(*arguments, **options))

        yield serve
