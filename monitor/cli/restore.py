"""`firedamp restore`"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import ConfigOption


def restore(
    config: ConfigOption,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from `firedamp backup`.")],
) -> None:
    """Put a backup in the journal's place. Stop the monitor first."""
    from monitor.journal.backup import restore_from
    from monitor.site import load_site

    site = load_site(config)
    aside = restore_from(file, site.journal_path, site.site.name)
    print(f"Restored {site.journal_path}." + (f" The old journal is in {aside}." if aside else ""))
