"""Finding aids on their way in and out, for the console and the API alike."""

import re

from fastapi import Response

from daitss.access.actor import Actor
from daitss.access.collections import finding_aids, lookup
from daitss.access.collections.finding_aids import Imported
from daitss.sip.finding_aids.reading import LARGEST_FINDING_AID

from .multipart import MultipartForm


def import_upload(actor: Actor, form: MultipartForm, account: str) -> Imported:
    content = (chunk for file in form.files(LARGEST_FINDING_AID) for chunk in file.chunks)
    parent = lookup.id_meant(actor, form.field("parent"), account)
    return finding_aids.import_finding_aid(
        actor, content, account, form.field("id"), parent, form.tick("trial")
    )


def export_response(actor: Actor, id: str, account: str) -> Response:
    """As a download, so that no browser shows it as a page of the console's."""
    document = "".join(finding_aids.export_finding_aid(actor, id, account))
    name = "-".join(re.findall(r"[A-Za-z0-9]+", id))[:80] or "finding-aid"
    headers = {"content-disposition": f'attachment; filename="{name}.xml"'}
    return Response(document, headers=headers, media_type="application/xml")
