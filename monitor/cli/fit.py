"""`firedamp fit`: distributions of durations, or the trend of event times, from one table."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import JsonOption


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.")],
    events: Annotated[
        bool, typer.Option("--events", help="The values are event times, not durations.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(metavar="T", help="When observation began. Default: 0, or the first date."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="T", help="When observation ended. Default: at the last event."),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The column to fit, by name or number. Default: first."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit distributions to durations, or the Weibull process to event times.

    A column `censored` (or its opposite, `failed`) marks durations not seen to their end.
    """
    from monitor.cli import fit_input, fit_output

    if events:
        fit_output.show_events(fit_input.read_events(file, column, since, until), as_json)
    elif since is not None or until is not None:
        raise InputError("--since and --until bound event times; add --events")
    else:
        fit_output.show_durations(fit_input.read_sample(file, column), as_json)
