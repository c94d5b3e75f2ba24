"""Answers with a package's stored files: one as it is, and a folder as a tar."""

import hashlib
import re
from contextlib import ExitStack
from email.utils import formatdate
from typing import Annotated
from urllib.parse import quote

import anyio
from fastapi import Query, Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.types import Receive, Scope, Send

from daitss.access.actor import Actor
from daitss.access.holdings import retrieval
from daitss.access.holdings.retrieval import Fetched
from daitss.aip.dip import MISSING_LIST, list_missing
from daitss.model import Role, escape_name
from daitss.web.security_middleware import POLICY

from .tar_stream import TarStream

Version = Annotated[int | None, Query(description="An earlier version. The newest by default.")]

MISSING_HEADER = "daitss-missing-files"


class _Location(PathConvertor):
    """Unlike Starlette's `path`, this matches a name that holds a line break."""

    regex = "(?s:.*)"


register_url_convertor("location", _Location())


class ClearingUp(Response):
    """Another response, after which the scratch files go. A background task is skipped if sending fails."""

    def __init__(self, response: Response, scratch: ExitStack) -> None:
        super().__init__()
        self._response, self._scratch = response, scratch

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._response(scope, receive, send)
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(self._scratch.close)


def stored_files(actor: Actor, ieid: str, path: str, version: int | None) -> Response:
    with ExitStack() as scratch:
        fetched = scratch.enter_context(retrieval.download(actor, ieid, path, version))
        response = _file(fetched) if fetched.location in fetched.files else _folder(fetched)
        return ClearingUp(response, scratch.pop_all())


def saved_as(name: str) -> dict[str, str]:
    """RFC 6266, with a plain name for old clients. Nothing of a name can end the header or its value."""
    name = escape_name(name)
    plain = re.sub(r"[^A-Za-z0-9 ._()+-]", "_", name)
    return {
        "content-disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    }


def shown_file(actor: Actor, ieid: str, path: str, media_type: str, policy: str) -> Response:
    """One file for the browser to show, under a Content-Security-Policy of its own."""
    with ExitStack() as scratch:
        fetched = scratch.enter_context(retrieval.download(actor, ieid, path, None))
        response = FileResponse(fetched.folder / fetched.location, 200, {POLICY: policy}, media_type)
        return ClearingUp(response, scratch.pop_all())


def _file(fetched: Fetched) -> Response:
    """As an attachment of no type, so that a browser never renders a deposited page as the console's."""
    # A stored version never changes, so a download can be resumed from a later copy in work/.
    identity = f"{fetched.holding.ieid} {fetched.version} {escape_name(fetched.location)}"
    tag = hashlib.sha256(identity.encode()).hexdigest()
    headers = {**saved_as(fetched.location.rpartition("/")[2]), "etag": f'"{tag}"'}
    if (seconds := fetched.as_sent.seconds_of(fetched.location)) is not None:
        headers["last-modified"] = formatdate(seconds, usegmt=True)
    return FileResponse(fetched.folder / fetched.location, 200, headers, "application/octet-stream")


def _folder(fetched: Fetched) -> Response:
    holding, members = fetched.holding, [*fetched.files, *fetched.empty_folders]
    name = [holding.ieid, fetched.location.rpartition("/")[2][:50]]
    if fetched.version != holding.version:
        name.append(f"v{fetched.version}")
    missing = {each.location: each.message for each in fetched.missing}
    missing |= {f"{Role.CONTENT.folder}/{each.file}": each.message for each in fetched.notes}
    if missing:
        title = f"This download of {holding.ieid}, version {fetched.version},"
        list_missing(fetched.folder, title, missing)
        members.insert(0, MISSING_LIST)
        name.append("INCOMPLETE")
    tar = TarStream(fetched.folder, members, holding.ieid, fetched.as_sent)
    headers = {
        **saved_as(f"{'-'.join(filter(None, name))}.tar"),
        "content-length": str(tar.length()),
        MISSING_HEADER: str(len(missing)),
    }
    return StreamingResponse(tar, headers=headers, media_type="application/x-tar")
