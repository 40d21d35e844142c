"""What `replay` and `assess` found on each face, as JSON or as tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from monitor.alerts.alert import Alert, Kind
from monitor.alerts.wording import describe
from monitor.cli.output import print_json, print_table, printable
from monitor.cli.risk_tables import (
    figure,
    interval,
    print_assessment,
    print_comparison,
    print_study,
)
from monitor.engine.ledger import Ledger
from monitor.engine.results import Shift
from monitor.journal.entries import Analysis
from monitor.records import Stoppage
from monitor.risk.comparison import Comparison
from monitor.risk.study import Study, study
from monitor.site import Site
from monitor.views import Json, alert_json, assessment_json, plain, shifts_json, stoppage_json

_TREND_ALERTS = (Kind.RATE_RISING, Kind.COST_RISING)


@dataclass(slots=True)
class FaceResults:
    ledger: Ledger
    stoppages: list[Stoppage] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    analyses: list[Analysis] = field(default_factory=list)
    # Before and after each measure, by its time as the user wrote it.
    measures: dict[str, Comparison] = field(default_factory=dict)


def print_results(site: Site, faces: dict[str, FaceResults], as_json: bool, full: bool) -> None:
    """`full` adds the study of the final assessment: histograms, candidates and tests."""
    views = {}
    for name, face in faces.items():
        studied = study(face.ledger.shifts, face.ledger.basis) if full else None
        if as_json:
            views[name] = _as_json(site, face, studied)
        else:
            _print_face(site, name, face, studied)
    if as_json:
        print_json({"faces": views})


def _as_json(site: Site, face: FaceResults, studied: Study | None) -> Json:
    zone = site.zone
    return {
        "stoppages": (stoppage_json(stoppage, zone) for stoppage in face.stoppages),
        "shifts": iter(shifts_json(face.shifts, face.stoppages, face.analyses, zone)),
        "assessment": assessment_json(face.ledger.assessment, zone),
        "alerts": (alert_json(alert, site) for alert in face.alerts),
        "study": plain(studied, zone),
        "measures": [{"at": at, **plain(change, zone)} for at, change in face.measures.items()],
    }


def _print_face(site: Site, name: str, face: FaceResults, studied: Study | None) -> None:
    currency = site.site.currency
    causes = Counter(stoppage.cause.value for stoppage in face.stoppages if stoppage.in_sample)
    print(
        f"{printable(name)}: {causes.total()} gas stoppages ({causes['protection']} protection, "
        f"{causes['crew']} crew) among {len(face.stoppages)} stops\n"
    )
    if face.shifts:
        print_table(
            "Shifts",
            ("Start", "Gas stoppages", f"Expected loss, {currency}", "k", "95 % interval", "Note"),
            [(_local(site, shift.start), *_shift_cells(shift)) for shift in face.shifts],
        )
    _print_alerts(site, face.alerts)
    print_assessment(face.ledger.assessment, currency)
    if studied is not None:
        print_study(studied, currency)
    for at, comparison in face.measures.items():
        print_comparison(comparison, f"Before and after {at}", currency)


def _shift_cells(shift: Shift) -> tuple[object, ...]:
    if (a := shift.assessment) is None:
        return shift.gas_stoppages, None, None, None, f"left out: {shift.left_out}"
    level = "rate_rising" if a.rate_rising else "watch" if a.watch else None
    note = ", ".join(filter(None, [a.method, "provisional" * a.provisional, level]))
    loss, k = figure(a.expected_loss), figure(a.k)
    return shift.gas_stoppages, loss, k, interval(a.k_low, a.k_high), note


def _print_alerts(site: Site, alerts: Sequence[Alert]) -> None:
    if counts := Counter(alert.kind.value for alert in alerts):
        print_table("Alerts", ("Kind", "Raised"), counts.most_common())
    for alert in alerts:
        if alert.kind in _TREND_ALERTS:
            wording = describe(alert, "en", site.zone, site.site.currency)
            until = "still active" if alert.cleared is None else f"to {_local(site, alert.cleared)}"
            print(f"{_local(site, alert.raised)}, {until}: {wording.title}. {wording.happened}\n")


def _local(site: Site, moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, site.zone):%Y-%m-%d %H:%M}"
