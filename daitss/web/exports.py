"""Answers with one tar: of a package as another system takes it, or of a collection's DIPs."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from daitss.access.actor import Actor
from daitss.access.holdings import export
from daitss.access.requests import dip_orders
from daitss.aip.as_sent import AsSent
from daitss.model.export import ExportFormat

from .stored_files import MISSING_HEADER, ClearingUp, saved_as
from .tar_stream import TarStream

Format = Annotated[ExportFormat, Query(description="A BagIt bag, or an E-ARK AIP.")]
TAR: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/x-tar": {"schema": {"type": "string", "format": "binary"}}}}
}


def exported_package(actor: Actor, ieid: str, format: ExportFormat) -> Response:
    with ExitStack() as scratch:
        made, as_sent = scratch.enter_context(export.download(actor, ieid, format))
        assert made.folder
        tar = TarStream(made.folder, _members(made.folder), made.name, as_sent)
        return ClearingUp(_sent(tar, f"{made.name}-{format}", len(made.missing)), scratch.pop_all())


def ordered_dips(actor: Actor, id: str) -> Response:
    view, dips = dip_orders.take_all(actor, id)
    tar = TarStream(dips[0].path.parent, [each.name for each in dips], view.order.id, AsSent())
    return _sent(tar, view.order.id, view.total - len(dips))


def _members(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def _sent(tar: TarStream, name: str, missing: int) -> Response:
    headers = {
        **saved_as(f"{name}{'-INCOMPLETE' if missing else ''}.tar"),
        "content-length": str(tar.length()),
        MISSING_HEADER: str(missing),
    }
    return StreamingResponse(tar, headers=headers, media_type="application/x-tar")
