"""Turns an error into a page, or for the API and scripts into `{"error", "message"}`."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode, urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from daitss.access.actor import Forbidden, NotFound
from daitss.model import DaitssError, Refused, UsageError

from .authentication import SignInNeeded, TokenNeeded, actor_of
from .rendering import answer, redirect, render
from .security_middleware import HEADERS, TooLarge

_STATUSES = (
    (TokenNeeded, 401),
    (Forbidden, 403),
    (NotFound, 404),
    (TooLarge, 413),
    (Refused, 409),
    (UsageError, 400),
)
_WANTED = {
    "int_parsing": "Give a whole number, such as 2",
    "float_parsing": "Give a number, such as 2.5",
    "bool_parsing": "Give true or false",
    "greater_than_equal": "Give a number of at least {ge}",
    "less_than_equal": "Give a number of at most {le}",
}
"""By pydantic's type of fault, where its own message is for programmers."""
_NAMES = {
    400: ("bad-request", "That needs correcting"),
    401: ("unauthorized", "A token is needed"),
    403: ("forbidden", "That is not allowed"),
    404: ("not-found", "Not found"),
    409: ("refused", "That cannot be done"),
    413: ("too-large", "That is too large"),
    500: ("internal", "Something went wrong"),
    503: ("unavailable", "The archive is not ready"),
}
_log = logging.getLogger("daitss")


def _failure(request: Request, status: int, message: str) -> Response:
    code, heading = _NAMES.get(status, ("bad-request", HTTPStatus(status).phrase))
    for_script = request.headers.get("accept") == "application/json"
    if for_script or request.url.path.startswith(("/api/", "/metrics")):
        response = answer({"error": code, "message": message}, status)
    else:
        came_from = urlsplit(request.headers.get("referer", "")).path
        back = local_path(came_from if came_from != request.url.path or request.method == "POST" else "")
        response = render(request, "error.html", status, heading=heading, message=message, back=back)
    response.headers.update({**HEADERS, **({"www-authenticate": "Bearer"} if status == 401 else {})})
    return response


def local_path(path: str) -> str:
    """`path` if it is on this site, and else the front page. Browsers read a backslash as a slash."""
    safe = path.startswith("/") and not path.startswith("//") and "\\" not in path and path.isprintable()
    return path if safe else "/"


def _sign_in(request: Request, error: Exception) -> Response:
    wanted = f"{request.url.path}?{request.url.query}".removesuffix("?") if request.method == "GET" else "/"
    return redirect(request, "/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'next': wanted})}")


def _known(request: Request, error: Exception) -> Response:
    for kind, status in _STATUSES:
        if isinstance(error, kind):
            return _failure(request, status, str(error))
    # The archive's own trouble names its hosts and paths, which are for operators alone.
    _log.warning("%s", error)
    actor = actor_of(request)
    general = "A store or service that this needs is out of reach. Try again shortly, or tell an operator."
    told = str(error) if actor and actor.person.operator else general
    return _failure(request, 503, told)


def _field(place: Sequence[object]) -> str:
    """Without the names that pydantic gives to the members of a union."""
    return ".".join(part for part in map(str, place[1:]) if "[" not in part)


def _in_words(fault: Mapping[str, Any]) -> str:
    name = _field(fault["loc"]) or "body"
    if wanted := _WANTED.get(fault["type"]):
        return f"{name}: {wanted.format_map(fault.get('ctx', {}))}."
    return f"{name}: {fault['msg'].replace('Input should', 'It must').replace('String should', 'It must')}."


def _invalid(request: Request, error: Exception) -> Response:
    faults = error.errors() if isinstance(error, RequestValidationError) else ()
    # A form's empty choice is a member of a union, with a fault of its own that would tell nobody anything.
    lines = (_in_words(each) for each in faults if each.get("ctx", {}).get("expected") != "''")
    return _failure(request, 400, " ".join(lines) or "The request was cut short. Send it again.")


def _http(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if isinstance(error.__cause__, TooLarge):
        return _known(request, error.__cause__)
    message = "There is nothing at this address." if error.status_code == 404 else error.detail
    response = _failure(request, error.status_code, message)
    response.headers.update(error.headers or {})
    return response


def _unexpected(request: Request, error: Exception) -> Response:
    return _failure(request, 500, "The cause is in the web server's log. Tell an operator.")


def handle_errors(app: FastAPI) -> None:
    app.add_exception_handler(SignInNeeded, _sign_in)
    app.add_exception_handler(DaitssError, _known)
    app.add_exception_handler(OSError, _known)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(ClientDisconnect, _invalid)
    app.add_exception_handler(HTTPException, _http)
    app.add_exception_handler(Exception, _unexpected)
