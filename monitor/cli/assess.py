"""`firedamp assess`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ConfigOption, JsonOption

if TYPE_CHECKING:
    from monitor.cli.face_results import FaceResults
    from monitor.records import Stoppage
    from monitor.site import Face, Site


def assess(
    config: ConfigOption,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A timesheet, CSV or xlsx. Without one: a priori."),
    ] = None,
    face: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this face; it takes unnamed rows.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="ISO", help="Compare before and after a measure taken at this time."),
    ] = None,
    json: JsonOption = False,
) -> None:
    """Assess the risk from a timesheet, an analogue or plan data."""
    from monitor.cli.face_results import print_results
    from monitor.cli.gaps import note_timesheet_gap
    from monitor.cli.progress import progress
    from monitor.moments import parse_moment
    from monitor.risk.wording import reason_text
    from monitor.site import load_site
    from monitor.timesheet import read_timesheet

    site = load_site(config)
    faces = site.faces if face is None else (site.face(face),)
    measures = {text: parse_moment("--measure", text, site.zone) for text in measure or ()}
    sheet = {}
    if file is not None:
        with progress("reading") as report:
            sheet = read_timesheet(
                file,
                faces=[each.name for each in site.faces],
                zone=site.zone,
                default_face=face,
                causes=site.timesheet.causes,
                progress=report,
            )
    faces = tuple(each for each in faces if each.name in sheet or each.plan or each.analogue)
    if not faces and file is not None:
        raise InputError(f"{file}: no stoppages{f' of {face!r}' if face else ''} are listed")
    if not faces:
        raise InputError(
            f"{config}: without a timesheet a face needs [faces.plan] data or an analogue"
        )
    results = {each.name: _assess(site, each, sheet.get(each.name, []), measures) for each in faces}
    for name, result in results.items():
        assessment = result.ledger.assessment
        if file is None and assessment.expected_loss is None:
            raise InputError(f"{config}: faces[{name!r}]: {reason_text(assessment.reasons[0])}")
    for face_name in results:
        note_timesheet_gap(face_name, sheet.get(face_name, []), site.zone)
    print_results(site, results, json, full=True)


def _assess(
    site: "Site", face: "Face", stoppages: "list[Stoppage]", measures: dict[str, float]
) -> "FaceResults":
    from monitor.alerts.alert import AlertChange
    from monitor.alerts.board import AlertBoard, BoardState
    from monitor.cli.face_results import FaceResults
    from monitor.cli.progress import progress
    from monitor.engine.ledger import Ledger, Past
    from monitor.engine.results import Shift
    from monitor.engine.timesheet import assess_timesheet
    from monitor.recorder.past import load_analogue
    from monitor.risk.comparison import before_after

    board, alerts, worked = AlertBoard(BoardState()), {}, []
    ledger = Ledger(face, site.calendar, board, Past(analogue=load_analogue(site, face)))
    results = FaceResults(ledger, stoppages)
    with progress(f"assessing {face.name}") as report:
        for result in assess_timesheet(stoppages, site.calendar, ledger, board):
            if isinstance(result, AlertChange):
                alerts[result.alert.id] = result.alert
            elif isinstance(result, Shift):
                results.shifts.append(result)
                worked += ledger.shifts[-1:] if result.working else []
                first, last = results.shifts[0].start, stoppages[-1].start
                report((result.start - first) / max(1.0, last - first))
    results.alerts = list(alerts.values())
    results.measures = {
        text: before_after(worked, at, ledger.basis) for text, at in measures.items()
    }
    return results
