"""Keeps other web pages, and other users of the machine, away from the review."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
TOKEN_HEADER = "x-gridcast-token"
STATIC = "/static/"
# Plotly sets styles inline. No script may be inline, and nothing may come from, or go to, another address.
HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


def refusal(request: Request, token: str, port: int) -> str | None:
    """Why the request is not the page's own, if it is not.

    Host stops a name that was pointed at this machine, and Origin stops other pages. The token is no cookie, as a
    browser sends those to every port. Only the page itself takes it in the address; scripts and styles hold no data.
    """
    host = request.headers.get("host", "")
    if host not in (f"{HOST}:{port}", f"localhost:{port}"):
        return "The review answers only at the address that it printed."
    origin = request.headers.get("origin")
    if origin != f"http://{host}" and (origin is not None or request.method != "GET"):
        return "The review answers only its own page."
    path = request.scope["path"]
    given = request.query_params.get("token", "") if path == "/" else request.headers.get(TOKEN_HEADER, "")
    if not path.startswith(STATIC) and not secrets.compare_digest(given.encode(), token.encode()):
        return "Open the whole address that `gridcast review` printed. Its token changes with each start."
    return None


def guarded(app: ASGIApp, token: str, port: int) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                headers["cache-control"] = "no-cache" if scope["path"].startswith(STATIC) else "no-store"
            await send(message)

        reason = refusal(Request(scope), token, port)
        await (PlainTextResponse(reason, 403) if reason else app)(scope, receive, with_headers)

    return guard
