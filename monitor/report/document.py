"""The report of a shift or a period: one HTML file that needs nothing else, and prints."""

import hashlib
from base64 import b64encode
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from math import inf, isclose
from pathlib import Path

from adapters.errors import InputError
from monitor.engine.ledger import basis_of
from monitor.journal.database import refusing_damage
from monitor.journal.reader import JournalReader
from monitor.recorder.past import load_analogue
from monitor.report import record
from monitor.report.charts import k_chart, loss_chart
from monitor.report.hazard_sections import crossings_section, hazard_section
from monitor.report.markup import Content, Html, el, join
from monitor.report.methane import methane_trace
from monitor.report.methane_chart import methane_chart
from monitor.report.period import Document, Order, file_name
from monitor.report.plot import hatch_patterns
from monitor.report.record_sections import alerts_section, shifts_section, stoppages_section
from monitor.report.risk_sections import figures, measures_section, study_section, verdict_section
from monitor.report.voice import Voice
from monitor.risk.assessment import Assessment, assess, history_needed
from monitor.risk.quantities import six_quantities
from monitor.risk.study import study
from monitor.site import Face, Site

LONGEST_DAYS = 366


@cache
def _style() -> str:
    folder = Path(__file__).parent
    return "".join((folder / name).read_text("utf-8") for name in ("common.css", "report.css"))


def content_policy() -> str:
    """The report's own style sheet, and nothing else."""
    digest = b64encode(hashlib.sha256(_style().encode()).digest()).decode()
    return f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"


def write_report(site: Site, order: Order, now: float | None = None) -> Document:
    """With no period, the last closed shift. `now` defaults to where the record ends."""
    say = Voice(site, order.language)
    if order.shift is None and order.start is None and order.end is None:
        order = replace(order, shift="last")
    with (
        JournalReader(site.journal_path) as reader,
        refusing_damage(reader.path),
        reader.snapshot(),
    ):
        now = now or reader.checkpoint().time
        if now is None:
            raise InputError(f"{reader.path}: nothing has been recorded yet")
        faces = order.faces(site, reader)
        start, end = _bounded(say, site, reader, *order.period(site, reader, now), now)
        report = _Report(say, site, reader, start, end, now)
        shared = [row for row in record.alert_rows(reader, None, start, end) if not row.alert.face]
        title = say("Methane risk report")
        body = join(
            hatch_patterns(),
            report.heading(title),
            map(report.face, faces),
            _section(say("Alerts of links and of the monitor"), alerts_section(say, shared)),
            report.footer(),
        )
    head = el(
        "head",
        el("meta", charset="utf-8"),
        el("meta", http_equiv="Content-Security-Policy", content=content_policy()),
        el("meta", name="viewport", content="width=device-width, initial-scale=1"),
        el("title", f"{title}: {order.face or site.site.name}, {say.span(start, end)}"),
        el("style", Html(_style())),
    )
    page = "<!doctype html>" + el("html", head, el("body", body), lang=say.language)
    return Document(file_name(site, order, "report", start, ".html"), page.encode())


def _bounded(
    say: Voice, site: Site, reader: JournalReader, start: float, end: float, now: float
) -> tuple[float, float]:
    first = reader.first_shift_start()
    first = site.calendar.shift_at(now).start if first is None else first
    if start > now or end <= first:
        raise InputError(
            say(
                "nothing is recorded in that period; the record runs from {first} to {last}",
                first=say.time(first),
                last=say.time(now),
            )
        )
    start = first if start == -inf else start
    end = site.calendar.shift_at(now).end if end == inf else end
    if end - start > LONGEST_DAYS * 86400:
        raise InputError(say("a report covers at most {days} days", days=LONGEST_DAYS))
    return start, end


def _section(title: str, *content: Content) -> Html:
    return el("section", el("h3.title", title), content)


@dataclass(frozen=True)
class _Report:
    say: Voice
    site: Site
    reader: JournalReader
    start: float
    end: float
    now: float

    def heading(self, title: str) -> Html:
        say = self.say
        state = say("The record as of {time}.", time=say.time(self.now))
        return el(
            "header",
            el("h1", f"{title}: {self.site.site.name}"),
            el("p.period", f"{say.time(self.start)} – {say.time(self.end)} ({say.zone})"),
            el("p.note", state),
        )

    def footer(self) -> Html:
        say = self.say
        lines = say("Prepared by"), say("Checked by"), say("Date")
        limits = say(
            "Cost risk by GOST R 71652-2024. firedamp {version} observes and advises; it is not "
            "the certified gas protection. Durations are hours:minutes:seconds.",
            version=version("firedamp"),
        )
        return el("footer", el("p.note", limits), el("div.sign", (el("span", x) for x in lines)))

    def face(self, face: Face) -> Html:
        say, reader, name, start, end = self.say, self.reader, face.name, self.start, self.end
        if not face.signals:
            return el("article", el("h2", name), self._risk(face, []))
        shifts = record.shift_rows(reader, self.site, name, start, end)
        stoppages = record.stoppage_rows(reader, name, start, end)
        analyses = reader.analyses(name, start, end)
        hazard = reader.analyses(name, end=end, limit=1)
        verdict, measures, fits = self._risk(face, shifts)
        return el(
            "article",
            el("h2", name),
            self._summary(face, shifts, stoppages),
            self._methane(face),
            verdict,
            _section(say("Shifts"), shifts_section(say, shifts)),
            _section(say("Stoppages"), stoppages_section(say, stoppages)),
            _section(
                say("Alerts"), alerts_section(say, record.face_alert_rows(reader, face, start, end))
            ),
            measures,
            fits,
            _section(say("Level crossings"), crossings_section(say, analyses)),
            _section(say("Hazard index"), hazard_section(say, hazard))
            if face.hazard or any(analysis.hazard for analysis in hazard)
            else None,
        )

    def _summary(
        self, face: Face, shifts: list[record.ShiftRow], rows: list[record.StoppageRow]
    ) -> Html:
        say = self.say
        gas = [row.stoppage for row in rows if row.stoppage.in_sample]
        six, stopped_s, loss = six_quantities(gas), 0.0, 0.0
        for stoppage in gas:
            lasted = (self.now if stoppage.end is None else stoppage.end) - stoppage.start
            closed = self.reader.shifts(face.name, end=stoppage.start + record.HALF_MS, limit=1)
            costs = [shift.cost_per_s for shift in closed if stoppage.start < shift.end]
            stopped_s += lasted
            loss += lasted * next(iter(costs), face.cost.per_second)
        causes = say(
            "protection: {trips}, crew: {stops}", trips=six.protection_trips, stops=six.crew_stops
        )
        length = sum(row.shift.end - row.shift.start for row in shifts)
        covered = sum((row.shift.end - row.shift.start) * row.shift.coverage for row in shifts)
        last = self.reader.shifts(face.name, limit=1)
        unfinished = say("The period has not closed: its figures may yet change.")
        return join(
            None if last and last[0].end >= self.end else el("p.caveat", unfinished),
            figures(
                (say("Gas stoppages"), str(len(gas)), causes),
                (say("Stopped for gas"), say.duration(stopped_s), None),
                (say("Loss"), say.money(loss), None),
                (
                    say("Data in closed shifts"),
                    say.percent(covered / length if length else None),
                    None,
                ),
            ),
        )

    def _methane(self, face: Face) -> list[Html]:
        reader, start, end = self.reader, self.start, self.end
        stoppages = record.stoppages_during(reader, face.name, start, end)
        return [
            methane_chart(
                self.say,
                methane_trace(reader, self.site, face, sensor.signal, start, end, self.now),
                record.limits_during(reader, face, sensor, start, end),
                stoppages,
                end,
                self.now,
            )
            for sensor in face.methane
        ]

    def _risk(self, face: Face, period: list[record.ShiftRow]) -> tuple[Html, Html, Html]:
        """Assessed anew at the period's end, so that corrections made since then count."""
        say, site, reader, name = self.say, self.site, self.reader, face.name
        # A shift that the period's end cuts in two has not been assessed by then.
        cut = [s.start for s in reader.shifts(name, end=self.end, limit=1) if s.end > self.end]
        end = cut[0] if cut else self.end
        basis = basis_of(face, site.calendar, load_analogue(site, face))
        sample = reader.worked_shifts(name, site.calendar, history_needed(face.risk), end)
        issued = [reader.shifts(name, s.start, s.end)[0] for s in sample[-2:]]
        if issued:
            basis = record.with_cost_of(issued[-1], basis)
        assessment = assess(sample, basis, issued[0].assessment if len(issued) == 2 else None)
        rows = record.shift_rows(
            reader, site, name, end=end, limit=max(len(period), face.risk.window)
        )
        marks = [*reader.measures(name).values()]
        charts = (
            k_chart(say, rows, marks),
            loss_chart(say, rows, marks, assessment.significant_loss),
        )
        measures = record.measure_rows(reader, site, name, basis, -1, end=self.end)
        since = min([self.start, *(row.shift.start for row in rows)])
        shown = [row for row in measures if row.measure.taken_at >= since]
        return (
            _section(
                say("Risk at the end of the period"),
                verdict_section(say, assessment),
                self._as_issued(issued[-1].assessment if issued else None, assessment),
                el("div.pair.charts", charts) if rows else None,
            ),
            _section(say("Measures"), measures_section(say, shown)),
            _section(
                say("Distributions and formula (2)"), study_section(say, study(sample, basis))
            ),
        )

    def _as_issued(self, issued: Assessment | None, present: Assessment) -> Html | None:
        if issued is None:
            return None
        pairs = (issued.k, present.k), (issued.expected_loss, present.expected_loss)
        if all(isclose(then or 0, now or 0, rel_tol=1e-4) for then, now in pairs):
            return None
        text = self.say(
            "The record or the settings have changed since the shift closed. As issued then, the "
            "expected loss was {loss} and k was {k}.",
            loss=self.say.money(issued.expected_loss),
            k=self.say.number(issued.k, 2),
        )
        return el("p.caveat", text)
