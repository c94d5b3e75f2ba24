"""ARKs and other identifiers."""

from daitss.access.requests import requests
from tests.web.walk import THE_ACCOUNT, Visit


def with_ark(world):
    name = f"/99999/{world.ieid.lower()}"
    settings = [("identifier", f"ark:{name}")]
    world.site.finished(requests.correct_description(world.site.actor, world.ieid, {}, settings))
    return {"ark": name}


VISITS = [
    Visit("GET /ark:{name}", THE_ACCOUNT, {"name": "{ark}"}, with_ark),
    Visit("GET /id/{identifier}", THE_ACCOUNT, {"identifier": "info:daitss/{ieid}"}),
]
