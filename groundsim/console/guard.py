"""Keeps out all but the console's own page. Any site in the user's browser can reach loopback."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 8 * 2**20
_HOSTS = "127.0.0.1", "localhost"
_BY_ADDRESS = "/", "/metrics"  # A browser's address bar cannot send a header.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none';"
    " form-action 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Only the page's own files, which are the same for everyone, need no token."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(Request(scope)) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> PlainTextResponse | None:
        headers, path = request.headers, request.scope["path"]
        host = headers.get("host", "")
        if host.partition(":")[0] not in _HOSTS:
            return PlainTextResponse("The console answers only as 127.0.0.1 or localhost.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The console answers only its own page.", 403)
        given = request.query_params.get("token", "") if path in _BY_ADDRESS else ""
        given = headers.get("authorization", given).removeprefix("Bearer ")
        if not (path.startswith("/page/") or secrets.compare_digest(given.encode(), self._token)):
            return PlainTextResponse("Open the whole address that the console printed.", 401)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            return PlainTextResponse("A request must state its size, of 8 MiB at most.", 413)
        return None
