"""One package as a bag or as E-ARK."""

from fastapi import APIRouter, Response

from daitss.model.export import ExportFormat
from daitss.web.authentication import ApiActor
from daitss.web.exports import TAR, Format, exported_package

router = APIRouter(tags=["packages"])


@router.get("/packages/{ieid}/export", response_class=Response, responses=TAR)
def export_package(actor: ApiActor, ieid: str, format: Format = ExportFormat.BAGIT) -> Response:
    """A tar of the package for another system. The header `daitss-missing-files` counts what it lacks."""
    return exported_package(actor, ieid, format)
