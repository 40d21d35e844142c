"""What surrounds every page: the header, the banners and the dialogs."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse

from monitor.recorder.actions import LONGEST_TEXT
from monitor.records import Cause
from monitor.report import markup
from monitor.report.markup import Content, Html, el
from monitor.report.plot import hatch_patterns
from monitor.report.voice import Voice
from monitor.site import Site
from monitor.web.gate import Visitor
from monitor.web.pages.parts import address, field

_STYLES = "common.css", "page.css", "live.css"


@cache
def static_files() -> dict[str, bytes]:
    paths = (
        *(Path(__file__).parents[1] / "static").iterdir(),
        Path(markup.__file__).with_name("common.css"),
    )
    return {path.name: path.read_bytes() for path in sorted(paths)}


@cache
def edition(visitor: Visitor) -> str:
    """A page loads itself again when this changes: after an upgrade, or a change of role."""
    known = repr((version("firedamp"), visitor)).encode()
    return hashlib.sha256(b"".join([known, *static_files().values()])).hexdigest()[:16]


def document(
    say: Voice, title: str, body: Html, script: str | None = None, status: int = 200
) -> HTMLResponse:
    head = el(
        "head",
        el("meta", charset="utf-8"),
        el("meta", name="viewport", content="width=device-width, initial-scale=1"),
        el("title", f"{title} · firedamp"),
        el("link", rel="icon", href="/static/icon.svg"),
        (el("link", rel="stylesheet", href=f"/static/{name}") for name in _STYLES),
        el("script", type="module", src=f"/static/{script}") if script else None,
    )
    return HTMLResponse("<!doctype html>" + el("html", head, body, lang=say.language), status)


def language_link(request: Request, say: Voice) -> Html:
    other, name = ("en", "English") if say.language == "ru" else ("ru", "Русский")
    query = request.url.include_query_params(language=other).query
    return el("a", name, href=f"?{query}", lang=other)


def live_page(
    request: Request, say: Voice, site: Site, title: str, main: Html, face: str | None = None
) -> HTMLResponse:
    visitor: Visitor = request.state.visitor
    lost = el(
        "div",
        el("b", say("No connection to the monitor")),
        el("span", say("Nothing on this page is current. Reconnecting…")),
        el("span", say("Last update:"), " ", el("span", id="last-heard"), id="heard", hidden=True),
        id="lost",
        role="alert",
    )
    body = el(
        f"body.{'' if visitor.may_act else 'viewer'}",
        hatch_patterns(),
        el("div.top", _header(request, say, site, visitor), lost, el("div", id="troubles")),
        main,
        _dialogs(say),
        el("noscript", say("The dashboard needs JavaScript.")),
        data_stream=address(say, "/view/live", face=face),
        data_edition=edition(visitor),
        data_account=visitor.account is not None,
        data_failed_text=say("Not done:"),
        data_unanswered_text=say("The monitor did not answer. Check whether it was recorded."),
    )
    return document(say, f"{title} · {site.site.name}", body, "main.js")


def _header(request: Request, say: Voice, site: Site, visitor: Visitor) -> Html:
    def link(path: str, *text: Content) -> Html:
        current = "page" if request.url.path == path else None
        return el("a", text, href=address(say, path), aria_current=current)

    person: Content = el("button", say("Your name…"), type="button", id="signer")
    if account := visitor.account:
        person = (
            el("span.person", account.name, el("small", say.term(account.role))),
            el("button", say("Log out"), type="button", id="log-out"),
        )
    sound = el(
        "button",
        type="button",
        id="sound",
        data_on=say("Sound on"),
        data_off=say("Sound off"),
        data_blocked=say("Click to allow sound"),
    )
    return el(
        "header",
        el("h1", site.site.name),
        el(
            "nav",
            link("/", say("Overview")),
            link("/alerts", say("Alerts"), el("span", id="tally")),
            link("/reports", say("Reports")),
        ),
        el("div.tools", sound, person, language_link(request, say)),
        el("div.now", id="clock", title=site.site.timezone),
    )


def _dialogs(say: Voice) -> list[Html]:
    def dialog(name: str, title: str, submit: str, *content: Content) -> Html:
        buttons = el(
            "div.buttons",
            el("button", say("Cancel"), type="button", data_close=True),
            el("button.main", submit),
        )
        form = el(
            "form", el("h2", title), el("p.about"), content, el("p.problem", role="alert"), buttons
        )
        return el("dialog", form, id=f"{name}-dialog")

    def text(name: str) -> Html:
        return el("textarea", name=name, required=True, maxlength=LONGEST_TEXT, rows=3)

    def hidden(name: str) -> Html:
        return el("input", type="hidden", name=name)

    lengths = [(say("{n} min", n=30), 1800)]
    lengths += [(say("{n} h", n=hours), 3600 * hours) for hours in (1, 2, 4, 8, 24)]
    lengths.append((say("{n} days", n=7), 7 * 86400))
    durations = (el("option", name, value=seconds) for name, seconds in lengths)
    causes = (el("option", say.term(cause), value=cause) for cause in Cause)
    excluded = el("input", type="checkbox", name="excluded")
    return [
        dialog(
            "shelve",
            say("Shelve the alert"),
            say("Shelve"),
            field(say("For"), el("select", durations, name="duration_s")),
            field(say("Reason"), text("reason")),
            el(
                "p.note",
                say("The alert and its repeats are silent for that long, then come back."),
            ),
        ),
        dialog(
            "correct",
            say("Correct the stoppage"),
            say("Record"),
            hidden("face"),
            hidden("start"),
            field(say("Cause"), el("select", causes, name="cause")),
            el("label.check", excluded, say("Exclude it from the fits")),
            field(say("Reason"), text("reason")),
            el("p.note", say("The detected record is kept beside the correction.")),
            el("p", say("Change the cause or the exclusion first."), id="unchanged", hidden=True),
        ),
        dialog(
            "measure",
            say("Record a measure"),
            say("Record"),
            hidden("face"),
            field(say("What was done"), text("text")),
            field(
                say("In force from, in the mine's time"),
                el("input", type="datetime-local", name="taken_at", required=True),
            ),
        ),
        dialog(
            "name",
            say("Who is on duty?"),
            say("Continue"),
            field(
                say("Your name, which is kept with each action"),
                el("input", name="who", required=True, maxlength=100, pattern=r".*\S.*"),
            ),
        ),
        el(
            "dialog",
            el("p.problem", role="alert"),
            el("div.buttons", el("button", say("Close"), type="button", data_close=True)),
            id="problem-dialog",
        ),
    ]
