"""Collections and finding aids."""

from itertools import count

from daitss.access.collections import arranging
from tests.support.finding_aids import ead
from tests.web.walk import SIGNED_IN, THE_ACCOUNT, WITH_THE_RIGHT, Visit

API = "/api/v1/accounts/{code}"
CODE, ACCOUNT = {"code": "{account}"}, {"account": "{account}"}
_numbers = count(1)


def unused_id(world):
    return {"id": f"walk-{next(_numbers)}"}


def collection(world):
    """It has the title that no outsider may be shown."""
    added = arranging.add_collection(world.site.actor, unused_id(world)["id"], world.account, world.title)
    return {"id": added.unit.id}


def finding_aid(world):
    return {"file": ("aid.xml", ead(unused_id(world)["id"]))}


VISITS = [
    Visit("GET /collections", SIGNED_IN, given=collection),
    Visit("GET /collections/choices", SIGNED_IN, given=collection),
    Visit("GET /collections/view", THE_ACCOUNT, given=collection),
    Visit("GET /collections/export", THE_ACCOUNT, given=collection),
    Visit("GET /collections/describe", WITH_THE_RIGHT, given=collection),
    Visit("POST /collections", WITH_THE_RIGHT, {**ACCOUNT, "title": "New"}, unused_id),
    Visit("POST /collections/describe", WITH_THE_RIGHT, {**ACCOUNT, "date": "1900"}, collection),
    Visit("POST /collections/move", WITH_THE_RIGHT, {**ACCOUNT, "position": "1"}, collection),
    Visit("POST /collections/remove", WITH_THE_RIGHT, ACCOUNT, collection),
    Visit("POST /collections/import", WITH_THE_RIGHT, ACCOUNT, finding_aid),
    Visit("POST /packages/{ieid}/collection", WITH_THE_RIGHT, {"ieid": "{ieid}"}),
    Visit("GET /api/v1/collections", SIGNED_IN, given=collection),
    Visit(f"POST {API}/collections", WITH_THE_RIGHT, {**CODE, "title": "New"}, unused_id),
    Visit(f"GET {API}/collections/{{id}}", THE_ACCOUNT, CODE, collection),
    Visit(f"PATCH {API}/collections/{{id}}", WITH_THE_RIGHT, {**CODE, "level": "file"}, collection),
    Visit(f"DELETE {API}/collections/{{id}}", WITH_THE_RIGHT, CODE, collection),
    Visit(f"POST {API}/collection-moves", WITH_THE_RIGHT, {**CODE, "parent": None}, collection),
    Visit(f"POST {API}/finding-aids", WITH_THE_RIGHT, CODE, finding_aid),
    Visit(f"GET {API}/finding-aids/{{id}}", THE_ACCOUNT, CODE, collection),
    Visit("PUT /api/v1/packages/{ieid}/collection", WITH_THE_RIGHT, {"ieid": "{ieid}", "collection": None}),
]
