"""What holds for every request: headers that confine the browser, and a bound on the body."""

from fastapi import Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daitss.model import Refused
from daitss.reports.wording import size_in_words

POLICY = "content-security-policy"
HEADERS = {
    POLICY: "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self'; img-src 'self'; media-src 'self'; frame-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
}
FORM_BYTES = 2**20
_ALLOWANCE = "daitss.body_bytes"


class TooLarge(Refused):
    def __init__(self, most: int) -> None:
        super().__init__(
            f"At most {size_in_words(most)} can be sent here. A larger package goes in its drop folder."
        )


def allow_body(request: Request, most: int) -> None:
    """Lift the bound, for an upload by someone who may make one."""
    request.scope[_ALLOWANCE] = most


class SecurityMiddleware:
    """Forms and JSON are read before anyone knows who sent them, so they must be small."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        taken = 0

        async def bounded() -> Message:
            nonlocal taken
            message = await receive()
            taken += len(message.get("body", b""))
            if taken > (most := scope.get(_ALLOWANCE, FORM_BYTES)):
                raise TooLarge(most)
            return message

        async def confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = "no-cache" if scope["path"].startswith("/static/") else "no-store"
                headers = MutableHeaders(scope=message)
                # A rendition has a policy of its own, which lets it be framed and allows no script at all.
                policy = headers.get(POLICY, HEADERS[POLICY])
                headers.update({**HEADERS, POLICY: policy, "cache-control": caching})
            await send(message)

        await self._app(scope, bounded, confined)
