"""`firedamp probe`: every signal, from raw words to value and quality."""

from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ConfigOption, JsonOption

if TYPE_CHECKING:
    from adapters.survey import LinkSurvey


def probe(
    config: ConfigOption,
    wait: Annotated[
        str, typer.Option(metavar="10s", help="The longest to wait for MQTT messages.")
    ] = "10s",
    as_json: JsonOption = False,
) -> None:
    """Read every signal once and show how it decodes. Exits 1 if one fails."""
    import asyncio

    from adapters.settings import parse_duration
    from monitor.cli.output import print_json
    from monitor.commissioning.trials import read_signals
    from monitor.site import load_site

    try:
        wait_s = parse_duration(wait)
    except ValueError as error:
        raise InputError(f"--wait: {error}") from None
    site = load_site(config)
    if not site.links:
        raise InputError(f"{config}: nothing to read: it has no [[modbus]] or [[mqtt]] entry")
    links = asyncio.run(read_signals(site, wait_s))
    ok = all(link.ok and all(signal.ok for signal in link.signals) for link in links)
    if as_json:
        print_json({"ok": ok, "links": [_as_json(link) for link in links]})
    else:
        for link in links:
            _print_link(link)
    if not ok:
        raise typer.Exit(1)


def _as_json(link: "LinkSurvey") -> dict[str, object]:
    signals = [
        signal._asdict() | {"alternatives": [other._asdict() for other in signal.alternatives]}
        for signal in link.signals
    ]
    return link._asdict() | {"signals": signals}


def _print_link(link: "LinkSurvey") -> None:
    from monitor.cli.output import print_table

    print_table(
        f"{link.link}: {'' if link.ok else 'FAILED: '}{link.detail}",
        ("Signal", "Place", "Raw", "Value", "Quality", "Note"),
        [
            (s.signal, s.place, s.raw or None, _number(s.value), s.quality, s.note)
            for s in link.signals
        ],
    )
    for signal in link.signals:
        if signal.alternatives:
            print_table(
                f"{signal.signal} with other settings",
                ("Setting", "Raw", "Value", "Note"),
                [
                    (a.setting, a.raw or None, _number(a.value), a.note or "PLAUSIBLE")
                    for a in signal.alternatives
                ],
            )


def _number(value: float | None) -> str | None:
    return None if value is None else f"{value:.10g}"
