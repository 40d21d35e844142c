"""The pages, their files, and the stream that keeps them live."""

from http import HTTPStatus
from pathlib import PurePath

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import Response

from monitor import views
from monitor.report.markup import Content, Html, el
from monitor.report.voice import Voice
from monitor.site import Site
from monitor.web.api.live import event
from monitor.web.backend import Served
from monitor.web.feed import Record, Snapshot
from monitor.web.pages import live, shell
from monitor.web.pages.parts import Say, address, dialog_button, field, panel

router = APIRouter(include_in_schema=False)

_MEDIA = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in shell.static_files():
        raise HTTPException(404)
    return Response(shell.static_files()[name], media_type=_MEDIA.get(PurePath(name).suffix))


@router.get("/view/live")
async def stream(request: Request, backend: Served, say: Say, face: str | None = None) -> Response:
    site = backend.site
    # A page whose face has left the site file loads itself again, and says so.
    known = face is None or any(each.name == face for each in site.faces)
    edition = shell.edition(request.state.visitor) if known else ""

    def text(snapshot: Snapshot, _: list[Record]) -> str:
        key = say.language, face, edition
        if key not in snapshot.rendered:
            state = {
                "edition": edition,
                "time": views.iso(snapshot.status.time, site.zone),
                "sounding": live.sounding(snapshot),
                "revisions": snapshot.revisions,
                "regions": live.regions(say, site, snapshot, face),
            }
            snapshot.rendered[key] = event("message", state)
        return snapshot.rendered[key]

    return backend.stream(request, text)


@router.get("/")
async def overview(request: Request, backend: Served, say: Say) -> Response:
    crowded = "crowded" if len(backend.site.faces) > 4 else ""
    main = el("main.overview", el(f"div.{crowded}", id="faces"), _active_alerts(say))
    return shell.live_page(request, say, backend.site, say("Overview"), main)


@router.get("/face")
async def face_page(request: Request, backend: Served, say: Say, name: str) -> Response:
    face, risk = backend.face(name), f"risk/{name}"
    measure = dialog_button(
        say("Record a measure…"), "measure", "/api/v1/measures", name, face=name
    )
    signals = bool(face.signals)
    parts: list[tuple[str, str, str, bool]] = [
        ("methane", say("Methane"), "time", signals),
        ("risk", say("Risk"), risk, True),
        ("stoppages", say("Stoppages"), f"stoppages/{name}", signals),
        ("shifts", say("Shifts"), risk, signals),
        ("measures", say("Measures"), risk, True),
        ("study", say("Distributions and formula (2)"), risk, True),
        ("crossings", say("Level crossings"), risk, signals),
        ("hazard", say("Hazard index"), risk, face.hazard is not None),
    ]
    report = address(say, "/api/v1/report", face=name, shift="current")
    contents = el(
        "nav.contents",
        (el("a", title, href=f"#{part}") for part, title, _, shown in parts if shown),
        el("a.button", say("Report on this shift"), href=report, target="_blank"),
    )
    sections = (
        _section(
            title,
            panel(say, address(say, f"/view/{part}", face=name), topic),
            id=part,
            tools=measure if part == "measures" else None,
        )
        for part, title, topic, shown in parts
        if shown
    )
    present = el("div.present", el("div", id="faces"), _active_alerts(say))
    main = el("main.face", contents, present, sections)
    return shell.live_page(request, say, backend.site, name, main, name)


@router.get("/alerts")
async def alerts_page(request: Request, backend: Served, say: Say) -> Response:
    history = _section(say("History"), panel(say, address(say, "/view/alerts"), "alerts"))
    main = el("main", _active_alerts(say), history)
    return shell.live_page(request, say, backend.site, say("Alerts"), main)


@router.get("/reports")
async def reports_page(request: Request, backend: Served, say: Say) -> Response:
    site = backend.site
    shifts = panel(say, address(say, "/view/shift-choice"), "shifts")
    end = site.calendar.shift_at(backend.monitor.clock.now()).start
    period = [
        field(name, el("input", type="datetime-local", name=key, required=True, value=time[:16]))
        for name, key, time in (
            (say("From"), "from", views.iso(end - 7 * 86400, site.zone)),
            (say("Up to"), "to", views.iso(end, site.zone)),
        )
    ]
    main = el(
        "main",
        el(
            "div.pair",
            _section(say("One shift"), _order_form(say, site, shifts)),
            _section(say("A period"), _order_form(say, site, period)),
        ),
        el("p.note", say("Times are the mine's: {zone}.", zone=site.site.timezone)),
    )
    return shell.live_page(request, say, site, say("Reports"), main)


@router.get("/login")
async def login_page(request: Request, say: Say) -> Response:
    form = el(
        "form",
        el("h1", "firedamp"),
        field(
            say("Name"),
            el("input", name="name", required=True, autofocus=True, autocomplete="username"),
        ),
        field(
            say("Password"),
            el(
                "input",
                name="password",
                type="password",
                required=True,
                autocomplete="current-password",
            ),
        ),
        el("p.problem", role="alert"),
        el("div.buttons", shell.language_link(request, say), el("button.main", say("Log in"))),
        # Were the script missing, the password would at least stay out of the address.
        method="post",
        data_wrong=say("Wrong name or password."),
        data_wait=say("Too many attempts. Try again in a few minutes."),
        data_lost=say("No connection to the monitor"),
    )
    return shell.document(say, say("Log in"), el("body", el("section.alone", form)), "login.js")


def problem_page(say: Voice, status: int, detail: str) -> Response:
    title = say("There is no such page") if status == 404 else say("That could not be done")
    # The bare name of the status adds nothing to the title, and is in English.
    detail = "" if detail == HTTPStatus(status).phrase else detail
    back = el("a.button", say("Overview"), href=address(say, "/"))
    body = el(
        "body", el("section.alone", el("h1", title), el("p.text", detail), el("div.buttons", back))
    )
    return shell.document(say, title, body, status=status)


def _section(title: str, *content: Content, id: str | None = None, tools: Content = None) -> Html:
    return el("section", el("div.heading", el("h2", title), tools), content, id=id)


def _active_alerts(say: Voice) -> Html:
    return _section(say("Active alerts"), el("div", id="alerts"))


def _order_form(say: Voice, site: Site, when: Content) -> Html:
    faces = (el("option", face.name, value=face.name) for face in site.faces)
    exports = (
        el(
            "button",
            say("Stoppages as {format}", format=name),
            name="format",
            value=name.lower(),
            formaction="/api/v1/export",
        )
        for name in ("CSV", "xlsx")
    )
    return el(
        "form",
        field(
            say("Face"), el("select", el("option", say("All faces"), value=""), faces, name="face")
        ),
        when,
        el("input", type="hidden", name="language", value=say.language),
        el(
            "div.buttons.left",
            el("button.main", say("Open the report")),
            el("button", say("Save the report"), name="download", value="true"),
            exports,
        ),
        action="/api/v1/report",
        target="_blank",
    )
