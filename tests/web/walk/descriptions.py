"""Editing descriptions. No visit changes one."""

from daitss.access.descriptions import editing
from tests.web.walk import THE_ACCOUNT, WITH_THE_RIGHT, Visit

API = "/api/v1"
DEPOSITORS = {"stranger": 401, "reader": 403}
"""Another account's package is a fault in its row, as one that does not exist is."""


def stamp(world):
    return {"stamp": editing.to_edit(world.site.actor, world.ieid).stamp}


def sheet(world):
    return {"sheet": ("descriptions.csv", f"ieid\n{world.ieid}\n".encode())}


VISITS = [
    Visit("GET /packages/{ieid}/describe", WITH_THE_RIGHT, {"ieid": "{ieid}"}),
    Visit("POST /packages/{ieid}/describe", WITH_THE_RIGHT, {"ieid": "{ieid}"}, given=stamp),
    Visit("GET /descriptions", {"stranger": 401}),
    Visit("GET /descriptions.csv", THE_ACCOUNT, {"account": "{account}"}),
    Visit(f"GET {API}/descriptions.csv", THE_ACCOUNT, {"account": "{account}"}),
    Visit("POST /descriptions", DEPOSITORS, given=sheet),
    Visit(f"POST {API}/descriptions", DEPOSITORS, given=sheet),
]
