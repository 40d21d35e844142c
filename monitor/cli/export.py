"""`firedamp export`"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import documents
from monitor.cli.options import ConfigOption


def export(
    config: ConfigOption,
    data_dir: documents.DataDirOption = None,
    face: documents.FaceOption = None,
    shift: documents.ShiftOption = None,
    start: documents.FromOption = None,
    end: documents.ToOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .csv or .xlsx file, or a folder."),
    ] = None,
    language: documents.LanguageOption = None,
) -> None:
    """Write the stoppages as a CSV or xlsx timesheet, which `assess` reads back."""
    documents.refuse_other_suffix(output, ".csv", ".xlsx")
    site, order = documents.read_order(config, data_dir, face, shift, start, end, language)

    from monitor.report.export import export_stoppages

    workbook = output is not None and output.suffix.lower() == ".xlsx"
    documents.save(export_stoppages(site, order, "xlsx" if workbook else "csv"), output)
