"""The routes, and who may use them."""

import contextlib
import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn
from plotly.offline import get_plotlyjs
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from epitown.core.errors import InputError
from epitown.core.jit import is_first_use
from epitown.results.spreadsheets import as_csv
from epitown.workbench.form import edited, form
from epitown.workbench.session import Session
from epitown.workbench.workspace import Workspace

HOST, USUAL_PORT = "127.0.0.1", 8750
_MOST_SESSIONS, _MOST_BYTES = 3, 4 << 20
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class _Message(BaseModel):
    """All that the page can send. Each route reads its own part."""

    model_config = ConfigDict(extra="forbid")
    name: str = ""
    keys: dict[str, Any] = {}
    path: list[str | int] = []
    text: str = ""
    strategies: list[str] = []
    session: str = ""
    hours: int = Field(0, ge=0)
    view: str = "people"
    floor: int = 0
    side: int = Field(0, ge=0)
    switch: int = Field(0, ge=0)
    action: str = ""
    zone: str = ""


class _Bench:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._sessions = workspace, dict[str, Session]()

    def choices(self, _: _Message) -> Any:
        return self._workspace.choices() | {"will_compile": is_first_use()}

    def open(self, message: _Message) -> Any:
        return self._form(self._workspace.open(message.name))

    def edit(self, message: _Message) -> Any:
        return self._form(edited(self._workspace, message.keys, message.path, message.text))

    def start(self, message: _Message) -> Any:
        """The page names the session that it gives up."""
        self._sessions.pop(message.session, None)
        for old in list(self._sessions)[: 1 - _MOST_SESSIONS]:
            self._sessions.pop(old, None)
        session, name = Session(self._workspace, message.keys, message.strategies), secrets.token_hex(8)
        self._sessions[name] = session
        return session.opening() | {"session": name}

    def step(self, message: _Message) -> Any:
        with (session := self._session(message)).lock:
            session.step(message.hours)
            return session.frame(message.view, message.floor)

    def act(self, message: _Message) -> Any:
        with (session := self._session(message)).lock:
            session.act(message.side, message.switch, message.action, message.zone)
            return session.frame(message.view, message.floor)

    def scenario(self, message: _Message) -> Any:
        with (session := self._session(message)).lock:
            return session.scenario_text()

    def daily(self, message: _Message) -> Any:
        with (session := self._session(message)).lock:
            return as_csv(session.daily(), "%.10g")

    def _form(self, keys: dict[str, Any]) -> Any:
        return {"keys": keys, "form": form(self._workspace, keys)}

    def _session(self, message: _Message) -> Session:
        if (session := self._sessions.get(message.session)) is None:
            raise InputError(f"This run is gone, as only the last {_MOST_SESSIONS} are kept. Restart it.")
        return session


def _route(work: Callable[[_Message], Any]) -> Route:
    async def answer(request: Request) -> Response:
        try:
            found, status = (
                await run_in_threadpool(work, _Message.model_validate_json(await request.body())),
                200,
            )
        except InputError as error:
            found, status = {"error": str(error)}, 400
        except (ValidationError, IndexError):
            found, status = {"error": "The request was not understood. Load the page again."}, 400
        return Response(to_json(found, inf_nan_mode="strings"), status, media_type="application/json")

    return Route(f"/api/{work.__name__}", answer, methods=["POST"])


def _refusal(request: Request, port: int) -> Response | None:
    """Another site can make a browser call this machine, by a form or by pointing its own name at it."""
    hosts, headers = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}, request.headers
    if headers.get("host") not in hosts:
        return PlainTextResponse(f"Open the workbench as http://{HOST}:{port}/.", 403)
    if headers.get("origin", f"http://{headers['host']}") != f"http://{headers['host']}":
        return PlainTextResponse("Only the workbench's own page may use it.", 403)
    if request.method != "POST":
        return None
    if headers.get("content-type", "").split(";")[0] != "application/json":
        return PlainTextResponse("Send JSON.", 415)
    if not (length := headers.get("content-length", "")).isdecimal() or int(length) > _MOST_BYTES:
        return PlainTextResponse(f"Send at most {_MOST_BYTES >> 20} MiB, and give its length.", 413)
    return None


def application(workspace: Workspace, port: int) -> Starlette:
    async def guard(request: Request, onward: RequestResponseEndpoint) -> Response:
        response = _refusal(request, port) or await onward(request)
        response.headers.update(_HEADERS)
        return response

    bench = _Bench(workspace)
    work = (
        bench.choices,
        bench.open,
        bench.edit,
        bench.start,
        bench.step,
        bench.act,
        bench.scenario,
        bench.daily,
    )
    routes = [
        *map(_route, work),
        Route("/plotly.js", lambda _: Response(get_plotlyjs(), media_type="text/javascript")),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def serve(file: Path | None, port: int | None) -> None:
    """Until it is interrupted. Port 0 is any that is free."""
    workspace, listener = Workspace(file), None
    for wanted in (USUAL_PORT, 0) if port is None else (port,):
        with contextlib.suppress(OSError, OverflowError):
            listener = listener or socket.create_server((HOST, wanted))
    if listener is None:
        raise InputError(f"--port: {port} is in use, or is not allowed. Choose another, or leave it out.")
    with listener, contextlib.suppress(KeyboardInterrupt):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = int(listener.getsockname()[1])
        print(f"Workbench: http://{HOST}:{port}/ (Ctrl-C stops it)", flush=True)
        config = uvicorn.Config(
            application(workspace, port), log_level="warning", proxy_headers=False, ws="none"
        )
        uvicorn.Server(config).run([listener])
