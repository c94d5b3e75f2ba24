"""DIPs and reports, for someone who is signed in or holds a mailed link."""

from fastapi import APIRouter, Request, Response

from ...access import deliveries
from ..doors import WebDoor, client_of
from ..rendering import attachment
from ..served import CurrentArchive

router = APIRouter()
unguarded = APIRouter()


@router.get("/packages/{ieid}/downloads/{name}")
def download_by_name(door: WebDoor, ieid: str, name: str) -> Response:
    download = deliveries.take_download(door, ieid, name)
    return attachment(download.path, download.name)


@unguarded.get("/download/{token}")
def download_by_link(request: Request, archive: CurrentArchive, token: str) -> Response:
    return attachment(deliveries.follow_link(archive, token, client_of(request)).path)
