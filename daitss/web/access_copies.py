"""Answers with an access copy, for the console and the API alike."""

from collections.abc import Callable
from typing import Annotated, Protocol, TypeVar

import anyio
from fastapi import Path, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from daitss.access.holdings.viewing import Shown
from daitss.model import Refused

PageInPath = Annotated[int, Path(ge=1, le=1_000_000)]

_LOOK_SECONDS = 0.15


class _MayBePreparing(Protocol):
    @property
    def is_preparing(self) -> bool: ...


T = TypeVar("T", bound=_MayBePreparing)


async def patiently(ask: Callable[[], T], seconds: float) -> T:
    """Ask until it is ready or the time is up. Between asks it holds no thread and no connection."""
    end = anyio.current_time() + seconds
    while (found := await run_in_threadpool(ask)).is_preparing and anyio.current_time() < end:
        await anyio.sleep(_LOOK_SECONDS)
    return found


def copy_response(shown: Shown) -> Response:
    """The bytes, of which any range may be asked for; or 202 while they are being made."""
    if shown.is_preparing:
        return Response(status_code=202, headers={"retry-after": "2"})
    if not shown.path:
        raise Refused(f"The file cannot be shown. {shown.note}")
    return FileResponse(shown.path, media_type=shown.media_type)
