"""`firedamp assess`"""

import sys
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ConfigOption, JsonOption

if TYPE_CHECKING:
    from monitor.cli.face_results import FaceResults
    from monitor.records import Stoppage
    from monitor.site import Face, Site

_LONG_GAP_DAYS = 30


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
        _note_longest_gap(site, face_name, sheet.get(face_name, []))
    print_results(site, results, json, full=True)


def _note_longest_gap(site: "Site", face: str, stoppages: "list[Stoppage]") -> None:
    """A mistyped year, or a face that stood for a month, would pass for a long quiet spell."""
    gaps = ((a.end or a.start, b.start) for a, b in pairwise(stoppages))
    start, end = max(gaps, key=lambda gap: gap[1] - gap[0], default=(0.0, 0.0))
    if (days := (end - start) // 86400) >= _LONG_GAP_DAYS:
        first, last = (datetime.fromtimestamp(time, site.zone).date() for time in (start, end))
        print(
            f"firedamp: note: {face!r} has no row for {days:.0f} days, from {first} to {last}. "
            "Those shifts count as worked with no stoppage, which lowers the risk. Check the "
            "dates; if the face stood, add a row for that time with the cause 'other'.",
            file=sys.stderr,
        )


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
