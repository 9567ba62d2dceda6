"""The review's web server, on this machine alone."""

import secrets
import socket
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.review.guards import HOST, STATIC, guarded
from gridcast_pipeline.review.overview import overview
from gridcast_pipeline.review.plain import Json
from gridcast_pipeline.review.session import Draft, Session
from gridcast_pipeline.review.sites import response_view, site_view
from gridcast_pipeline.review.traces import trace_view

TEMPLATES = Path(__file__).parent / "templates"
# Stated, because Windows' registry may give a script a type that browsers refuse.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class Asked(BaseModel):
    """What a request may give, in its query or as JSON."""

    site: str = ""
    other: str = ""
    start: str = ""
    end: str = ""
    season: str = ""
    year: int = 0
    key: str = ""
    draft: Draft | None = None


def _api(name: str, method: str, answer: Callable[[Asked], Json]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            if method == "POST":
                asked = Asked.model_validate_json(await request.body())
            else:
                asked = Asked.model_validate(dict(request.query_params))
        except ValidationError as error:
            return PlainTextResponse(f"The request is not one that the page makes: {error.errors()[0]['msg']}.", 400)
        try:
            return JSONResponse(await run_in_threadpool(answer, asked))
        except (GridcastError, OSError) as error:
            return PlainTextResponse(str(error), 409)

    return Route(f"/api/{name}", endpoint, methods=[method])


def _file(address: str, path: Path) -> Route:
    return Route(address, lambda _: FileResponse(path, media_type=MEDIA_TYPES[path.suffix]))


def application(session: Session) -> Starlette:
    def trace(asked: Asked) -> Json:
        return trace_view(session.published, [asked.site, *filter(None, [asked.other])], asked.start, asked.end)

    def decide(asked: Asked) -> Json:
        if asked.draft is None:
            raise GridcastError("The request has no decision.")
        return session.decide(asked.draft)

    def restore(asked: Asked) -> Json:
        session.ledger.restore(asked.key)
        return {}

    # Found without importing plotly, of which only the script is used.
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return Starlette(
        routes=[
            _file("/", TEMPLATES / "index.html"),
            _file(f"{STATIC}plotly.js", plotly),
            *(_file(STATIC + path.name, path) for path in TEMPLATES.iterdir() if path.suffix in (".css", ".js")),
            _api("overview", "GET", lambda _: overview(session.published) | session.form()),
            _api("site", "GET", lambda asked: site_view(session.published, asked.site)),
            _api("trace", "GET", trace),
            _api("response", "GET", lambda it: response_view(session.published, it.site, it.season, it.year)),
            _api("state", "POST", lambda _: session.state()),
            _api("preview", "POST", lambda asked: session.preview(asked.site, asked.draft)),
            _api("decide", "POST", decide),
            _api("undo", "POST", lambda asked: session.undo(asked.key)),
            _api("restore", "POST", restore),
            _api("run", "POST", lambda _: session.run()),
        ]
    )


class Server:
    """Holds its port from the start, so that its address can be told before it serves. Port 0 is any free one."""

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((HOST, port))
        except OSError as error:
            raise GridcastError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
        self.port: int = self._socket.getsockname()[1]
        self.token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{self.port}/?token={self.token}"
        app: ASGIApp = guarded(application(session), self.token, self.port)
        # The log of requests would hold the token.
        config = uvicorn.Config(
            app, log_level="warning", access_log=False, ws="none", lifespan="off", proxy_headers=False
        )
        self._session, self._server = session, uvicorn.Server(config)

    def serve(self) -> None:
        """Until `stop`, or an interrupt."""
        try:
            self._server.run([self._socket])
        finally:
            self._session.runner.stop()

    def stop(self) -> None:
        self._server.should_exit = True
