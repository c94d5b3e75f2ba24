"""Lets an identifier with slashes in it, such as a DOI, stand for an IEID in any route."""

import re
from urllib.parse import unquote

from starlette.types import ASGIApp, Receive, Scope, Send

_NAMED = re.compile(rb"((?:/api/v1)?/packages/)([^/]*%2[Ff][^/]*)(.*)", re.DOTALL)


class IdentifierMiddleware:
    """A server decodes `%2F` before routing. Here it stays encoded, and the lookup decodes it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if found := _NAMED.fullmatch((scope.get("raw_path") or b"").partition(b"?")[0]):
            start, identifier, rest = (each.decode("latin-1") for each in found.groups())
            scope["path"] = start + unquote(identifier).replace("/", "%2F") + unquote(rest)
        await self._app(scope, receive, send)
