"""The routes. A page asks for its view a few times a second, so a slow one queues up nothing."""

import json
import mimetypes
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, TypeVar

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from groundsim.console.desk import Desk, Draft, NotAllowedError
from groundsim.console.forms import forms
from groundsim.console.guard import Guard
from groundsim.console.metrics import exposition
from groundsim.console.moment import Source
from groundsim.console.views import Query, frame
from interfaces.files import InputError, validate
from interfaces.schema import Count, Model, Name, Text

Body = TypeVar("Body", bound=Model)

_PAGE = Path(__file__).with_name("page")


class _Id(Model):
    id: Name


class _Seen(Model):
    """Each alarm's spacecraft and name, and the serial number of the last event that was shown."""

    alarms: tuple[tuple[Text, Name, Count], ...]


def build_app(source: Source, desk: Desk | None, token: str) -> ASGIApp:
    """A recording has no desk."""
    mimetypes.add_type("text/javascript", ".js")  # Windows may have it as plain text.

    def at_desk() -> Desk:
        if not desk:
            raise NotAllowedError("This is a recording.")
        return desk

    def acknowledge(seen: _Seen) -> None:
        for spacecraft, name, serial in seen.alarms:
            source.acknowledge((spacecraft, name), serial)

    def metrics(_: Request) -> Response:
        return Response(exposition(source), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    routes = [
        Route("/", lambda _: FileResponse(_PAGE / "index.html")),
        Mount("/page", StaticFiles(directory=_PAGE)),
        Route("/metrics", metrics),
        Route("/api/forms", lambda _: JSONResponse(forms())),
        _post("/api/view", Query, lambda query: frame(source, desk, query)),
        _post("/api/acknowledge", _Seen, acknowledge),
        _post("/api/arm", Draft, lambda draft: at_desk().arm(draft)),
        _post("/api/disarm", _Id, lambda armed: at_desk().disarm(armed.id)),
        _post("/api/send", _Id, lambda armed: at_desk().send(armed.id)),
    ]
    statuses = {InputError: 400, ClientDisconnect: 400, NotAllowedError: 403}
    handlers: dict[Any, Any] = {error: _refusal(status) for error, status in statuses.items()}
    return Guard(Starlette(routes=routes, exception_handlers=handlers), token)


def _post(path: str, model: type[Body], work: Callable[[Body], object]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            data = json.loads(await request.body())
        except (ValueError, RecursionError):
            raise InputError("the request is not JSON") from None
        return JSONResponse(await run_in_threadpool(work, validate(model, data, "the request")))

    return Route(path, endpoint, methods=["POST"])


def _refusal(status: int) -> Callable[[Request, Exception], Awaitable[Response]]:
    async def handler(_: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error), status)

    return handler
