"""The `firedamp` command.

Command modules import only typer at the top and the rest inside the command, so that `--help`
answers at once.
"""

import sys
from importlib import import_module

import typer

from adapters.errors import InputError

# Each command is the function of its name in the module of its name.
COMMANDS = (
    "demo",
    "run",
    "simulate",
    "replay",
    "assess",
    "fit",
    "report",
    "export",
    "init",
    "check",
    "probe",
    "score",
    "account",
    "backup",
    "restore",
    "resend",
    "fault-tree",
    "elicit",
    "risk-index",
    "support",
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Methane risk monitor for underground coal mines (GOST R 71652-2024).",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for command in COMMANDS:
        name = command.replace("-", "_")
        app.command(command)(getattr(import_module(f"monitor.cli.{name}"), name))
    return app


def main() -> None:
    try:
        build_app()(prog_name="firedamp")
    except InputError as error:
        print(f"firedamp: {error}", file=sys.stderr)
        sys.exit(2)
