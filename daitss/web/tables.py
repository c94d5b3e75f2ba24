"""What the console and the API share about a database's tables."""

import re
from typing import Annotated

from fastapi import Path, Query, Response
from fastapi.responses import StreamingResponse

from daitss.access.holdings.tables import Download
from daitss.web.stored_files import saved_as

Number = Annotated[int, Path(ge=1, le=2**53, description="Counted from 1.")]
Words = Annotated[
    str, Query(max_length=500, description="Only rows with all these words, or parts of words.")
]
InColumn = Annotated[int, Query(ge=0, description="Seek them only in this column, counted from 1.")]


def not_ready() -> Response:
    return Response(status_code=202, headers={"retry-after": "2"})


def saved(download: Download) -> Response:
    """Never shown by the browser, whatever it holds. A table's name may have any character."""
    stem, _, suffix = download.name.rpartition(".")
    name = re.sub(r"[^\w. -]", "_", stem).strip(". ")[:120] or "table"
    kind = "text/csv" if suffix == "csv" else "application/octet-stream"
    return StreamingResponse(download.blocks, media_type=kind, headers=saved_as(f"{name}.{suffix}"))
