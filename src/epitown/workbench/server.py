"""The workbench's web server: its routes, and who may use them."""

import contextlib
import secrets
import socket
from collections.abc import Callable, Iterator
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

HOST = "127.0.0.1"
USUAL_PORT = 8750
_ANY_FREE_PORT = 0
_MOST_SESSIONS = 3
_MOST_BYTES = 4 << 20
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


class _Api:
    """What the page can ask for. Each public method answers at `/api/` and its name."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._sessions: dict[str, Session] = {}  # by name, oldest first

    def choices(self, _: _Message) -> Any:
        return self._workspace.choices() | {"will_compile": is_first_use()}

    def open(self, message: _Message) -> Any:
        return self._form(self._workspace.open(message.name))

    def edit(self, message: _Message) -> Any:
        return self._form(edited(self._workspace, message.keys, message.path, message.text))

    def start(self, message: _Message) -> Any:
        """Starts a session in place of the one that the page names, and drops the oldest of too many."""
        self._sessions.pop(message.session, None)
        for old in list(self._sessions)[: 1 - _MOST_SESSIONS]:
            self._sessions.pop(old, None)
        session = Session(self._workspace, message.keys, message.strategies)
        name = secrets.token_hex(8)
        self._sessions[name] = session
        return session.opening() | {"session": name}

    def step(self, message: _Message) -> Any:
        with self._session(message) as session:
            session.step(message.hours)
            return session.frame(message.view, message.floor)

    def act(self, message: _Message) -> Any:
        with self._session(message) as session:
            session.act(message.side, message.switch, message.action, message.zone)
            return session.frame(message.view, message.floor)

    def scenario(self, message: _Message) -> Any:
        with self._session(message) as session:
            return session.scenario_text()

    def daily(self, message: _Message) -> Any:
        with self._session(message) as session:
            return as_csv(session.daily(), "%.10g")

    def _form(self, keys: dict[str, Any]) -> Any:
        return {"keys": keys, "form": form(self._workspace, keys)}

    @contextlib.contextmanager
    def _session(self, message: _Message) -> Iterator[Session]:
        """The session that a message names, which no other request can use meanwhile."""
        session = self._sessions.get(message.session)
        if session is None:
            raise InputError(f"This run is gone, as only the last {_MOST_SESSIONS} are kept. Restart it.")
        with session.lock:
            yield session


def _json(body: Any, status: int) -> Response:
    return Response(to_json(body, inf_nan_mode="strings"), status, media_type="application/json")


def _route(work: Callable[[_Message], Any]) -> Route:
    async def answer(request: Request) -> Response:
        try:
            message = _Message.model_validate_json(await request.body())
            body = await run_in_threadpool(work, message)
        except InputError as error:
            return _json({"error": str(error)}, 400)
        except (ValidationError, IndexError):
            return _json({"error": "The request was not understood. Load the page again."}, 400)
        return _json(body, 200)

    return Route(f"/api/{work.__name__}", answer, methods=["POST"])


def _refusal(request: Request, port: int) -> Response | None:
    """The answer to a request that may not be served, or None if it may.

    Another site can make a browser call this machine, by a form or by pointing its own name at it.
    """
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
    headers = request.headers
    if headers.get("host") not in hosts:
        return PlainTextResponse(f"Open the workbench as http://{HOST}:{port}/.", 403)
    page_origin = f"http://{headers['host']}"
    if headers.get("origin", page_origin) != page_origin:
        return PlainTextResponse("Only the workbench's own page may use it.", 403)
    if request.method != "POST":
        return None
    if headers.get("content-type", "").split(";")[0] != "application/json":
        return PlainTextResponse("Send JSON.", 415)
    length = headers.get("content-length", "")
    if not length.isdecimal() or int(length) > _MOST_BYTES:
        return PlainTextResponse(f"Send at most {_MOST_BYTES >> 20} MiB, and give its length.", 413)
    return None


def application(workspace: Workspace, port: int) -> Starlette:
    """The page and its API, for requests that are addressed to that port of this machine."""

    async def guard(request: Request, onward: RequestResponseEndpoint) -> Response:
        response = _refusal(request, port) or await onward(request)
        response.headers.update(_HEADERS)
        return response

    api = _Api(workspace)
    methods = (api.choices, api.open, api.edit, api.start, api.step, api.act, api.scenario, api.daily)
    routes = [
        *map(_route, methods),
        Route("/plotly.js", lambda _: Response(get_plotlyjs(), media_type="text/javascript")),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def _listen(port: int | None) -> socket.socket:
    candidates = (USUAL_PORT, _ANY_FREE_PORT) if port is None else (port,)
    for candidate in candidates:
        with contextlib.suppress(OSError, OverflowError):
            return socket.create_server((HOST, candidate))
    raise InputError(f"--port: {port} is in use, or is not allowed. Choose another, or leave it out.")


def serve(file: Path | None, port: int | None) -> None:
    """Serves the workbench until it is interrupted. Port 0 is any that is free."""
    workspace = Workspace(file)
    listener = _listen(port)
    with listener, contextlib.suppress(KeyboardInterrupt):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = int(listener.getsockname()[1])
        print(f"Workbench: http://{HOST}:{port}/ (Ctrl-C stops it)", flush=True)
        config = uvicorn.Config(
            application(workspace, port), log_level="warning", proxy_headers=False, ws="none"
        )
        uvicorn.Server(config).run([listener])
