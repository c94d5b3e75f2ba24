"""Rights, holds, retention, versions, and taking files out."""

from daitss.access.requests import requests
from daitss.access.rights import retention, statements
from daitss.model.rights import statement_from
from tests.web.walk import SIGNED_IN, THE_ACCOUNT, WITH_THE_RIGHT, Visit

API = "/api/v1"
PACKAGE = {"ieid": "{ieid}"}


def package(world):
    """One of its own, since a hold or an embargo would change what other visits are told."""
    files = {"one.txt": b"One\n", "two.txt": b"Two\n"}
    return {"ieid": world.site.archived(world.account, files)}


def stated(world):
    ieid, site = package(world)["ieid"], world.site
    site.finished(statements.add_statement(site.actor, ieid, statement_from("CC BY 4.0", "license")))
    return {"ieid": ieid, "statement": statements.show_rights(site.actor, ieid).statements[0].id}


def on_hold(world):
    ieid, site = package(world)["ieid"], world.site
    site.finished(retention.place_hold(site.actor, ieid, "A case"))
    return {"ieid": ieid}


def hold_by_its_time(world):
    ieid = on_hold(world)["ieid"]
    return {"ieid": ieid, "placed": requests.holds_against(world.site.actor, ieid)[0].time.isoformat()}


STATEMENT = {**PACKAGE, "statement": "{statement}"}
NOTED = {**PACKAGE, "note": "A case"}
VISITS = [
    Visit("GET /reviews", SIGNED_IN),
    Visit(f"GET {API}/reviews", SIGNED_IN),
    Visit(f"GET {API}/holds", SIGNED_IN),
    *(
        Visit(f"GET {start}/packages/{{ieid}}/{page}", THE_ACCOUNT, PACKAGE)
        for start in ("", API)
        for page in ("rights", "versions")
    ),
    Visit("GET /packages/{ieid}/remove", THE_ACCOUNT, {**PACKAGE, "file": "1"}),
    *(
        Visit(f"POST {start}/packages/{{ieid}}/{page}", WITH_THE_RIGHT, values, package)
        for start in ("", API)
        for page, values in (("rights", {**PACKAGE, "end": "2999"}), ("holds", NOTED))
    ),
    Visit("POST /packages/{ieid}/rights/{statement}/remove", WITH_THE_RIGHT, STATEMENT, stated),
    Visit(f"DELETE {API}/packages/{{ieid}}/rights/{{statement}}", WITH_THE_RIGHT, STATEMENT, stated),
    Visit("POST /packages/{ieid}/holds/release", WITH_THE_RIGHT, NOTED, hold_by_its_time),
    Visit(
        f"POST {API}/packages/{{ieid}}/holds/{{hold}}/release", WITH_THE_RIGHT, {**NOTED, "hold": 1}, on_hold
    ),
    Visit("POST /packages/{ieid}/retention", WITH_THE_RIGHT, {**PACKAGE, "until": "2999-01-01"}, package),
    Visit(
        f"PUT {API}/packages/{{ieid}}/retention",
        WITH_THE_RIGHT,
        {**PACKAGE, "retain_until": "2999-01-01"},
        package,
    ),
    Visit("POST /packages/{ieid}/removals", WITH_THE_RIGHT, {**PACKAGE, "path": "one.txt"}, package),
    Visit(
        f"POST {API}/packages/{{ieid}}/removals", WITH_THE_RIGHT, {**PACKAGE, "paths": ["one.txt"]}, package
    ),
    Visit("POST /packages/{ieid}/erasures", WITH_THE_RIGHT, {**NOTED, "path": "one.txt"}, package),
]
