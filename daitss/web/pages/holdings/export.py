"""One package as a bag or as E-ARK."""

from fastapi import APIRouter, Response

from daitss.model.export import ExportFormat
from daitss.web.authentication import WebActor
from daitss.web.exports import Format, exported_package

router = APIRouter()


@router.get("/packages/{ieid}/export")
def download_export(actor: WebActor, ieid: str, format: Format = ExportFormat.BAGIT) -> Response:
    return exported_package(actor, ieid, format)
