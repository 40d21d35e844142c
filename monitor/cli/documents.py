"""What `report` and `export` share: their options, and saving the result."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError

if TYPE_CHECKING:
    from monitor.report.period import Document, Order
    from monitor.report.voice import Language
    from monitor.site import Site

DataDirOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Use the journal here, not the site file's.")
]
FaceOption = Annotated[str | None, typer.Option(metavar="NAME", help="One face, not all.")]
ShiftOption = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="One shift: a time within it, `last` or `current`."),
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="ISO", help="The start of the period.")
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="ISO", help="Its end, which is not included.")
]
LanguageOption = Annotated[
    str | None, typer.Option(metavar="en|ru", help="By default, the site file's.")
]


def read_order(
    config: Path,
    data_dir: Path | None,
    face: str | None,
    shift: str | None,
    start: str | None,
    end: str | None,
    language: str | None,
) -> tuple["Site", "Order"]:
    from monitor.moments import parse_moment
    from monitor.report.period import Order
    from monitor.site import load_site

    site = load_site(config)
    if data_dir is not None:
        site = site.model_copy(update={"site": site.site.model_copy(update={"data_dir": data_dir})})
    languages: dict[str | None, Language | None] = {None: None, "en": "en", "ru": "ru"}
    if language not in languages:
        raise InputError(f"--language: {language!r} is neither en nor ru")

    def moment(option: str, text: str | None) -> float | None:
        return None if text is None else parse_moment(option, text, site.zone)

    which = shift if shift in ("last", "current") else moment("--shift", shift)
    return site, Order(
        face, which, moment("--from", start), moment("--to", end), languages[language]
    )


def refuse_other_suffix(output: Path | None, *suffixes: str) -> None:
    """This also keeps a slip from overwriting the site file or the journal."""
    if output is not None and not output.is_dir() and output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: give a folder, or a name that ends in {' or '.join(suffixes)}")


def save(document: "Document", output: Path | None) -> None:
    """Print where it went. A failed write leaves an earlier file as it was."""
    from contextlib import suppress

    from monitor.cli.output import printable

    path = output or Path()
    path = path / document.name if path.is_dir() else path
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(document.content)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    print(printable(str(path)))
