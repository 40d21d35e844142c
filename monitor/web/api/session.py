"""Logging in and out."""

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.responses import JSONResponse, Response

from monitor.web.accounts import LONGEST_PASSWORD
from monitor.web.api import schemas
from monitor.web.backend import Served

router = APIRouter(prefix="/api/v1", tags=["session"])

# The longest that browsers allow. The session itself ends sooner if it is not used.
_COOKIE_S = 400 * 86400


class Login(BaseModel):
    name: str = Field(max_length=200)
    password: str = Field(max_length=LONGEST_PASSWORD, repr=False)


@router.get("/session", responses=schemas.replies(schemas.Session))
async def session(request: Request) -> Response:
    """Whether a login is needed, and who is asking."""
    visitor = request.state.visitor
    name, role = (visitor.account.name, visitor.account.role) if visitor.account else (None, None)
    return JSONResponse({"login_needed": visitor.login_needed, "name": name, "role": role})


@router.post("/session", status_code=204)
async def log_in(request: Request, backend: Served, body: Login) -> Response:
    """Sets the session cookie. Scripts do better with a token."""
    response = Response(status_code=204)
    response.set_cookie(
        backend.gate.cookie,
        await backend.gate.log_in(request, body.name, body.password),
        max_age=_COOKIE_S,
        httponly=True,
        samesite="lax",
        secure=request.headers.get("origin", "").startswith("https:"),
    )
    return response


@router.delete("/session", status_code=204)
async def log_out(request: Request, backend: Served) -> Response:
    """Ends this session only."""
    await backend.gate.log_out(request)
    response = Response(status_code=204)
    response.delete_cookie(backend.gate.cookie)
    return response
