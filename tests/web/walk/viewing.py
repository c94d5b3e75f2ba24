"""The viewer, and access copies."""

from tests.web.walk import OPERATORS, WITH_THE_RIGHT, Visit


def _picture(world):
    """One package for all these visits, with its copies made."""
    from daitss.access.holdings.access_copy_cache import make_ahead
    from tests.support.pictures import encoded

    if not hasattr(world, "pictured"):
        files = {
            "scans/1.png": encoded("PNG"),
            "scans/2.png": encoded("PNG", "blue"),
            "notes.txt": b"Notes\n",
        }
        world.pictured = world.site.archived(world.account, files, title=world.title)
    made = {each.file.path: each.file.id for each in make_ahead(world.site.actor, world.pictured)}
    return {"ieid": world.pictured, "file_id": made["scans/1.png"]}


_PAGE, _ACCOUNT = {"page": 1}, {"code": "{account}"}
VISITS = [
    Visit("GET /packages/{ieid}/view", WITH_THE_RIGHT, {"ieid": "{ieid}"}),
    Visit("GET /packages/{ieid}/view/{file_id}", WITH_THE_RIGHT, given=_picture, status=200),
    Visit("GET /packages/{ieid}/view/{file_id}/pages/{page}", WITH_THE_RIGHT, _PAGE, _picture, 200),
    Visit("GET /packages/{ieid}/view/{file_id}/thumbnail", WITH_THE_RIGHT, given=_picture, status=200),
    Visit("POST /accounts/{code}/access-copies", OPERATORS, {**_ACCOUNT, "on": "true"}),
    Visit("POST /accounts/{code}/access-copies/clear", OPERATORS, _ACCOUNT),
    Visit("GET /api/v1/packages/{ieid}/access-copies", WITH_THE_RIGHT, {"ieid": "{ieid}"}),
    Visit("GET /api/v1/packages/{ieid}/access-copies/{file_id}", WITH_THE_RIGHT, given=_picture),
    Visit(
        "GET /api/v1/packages/{ieid}/access-copies/{file_id}/pages/{page}",
        WITH_THE_RIGHT,
        _PAGE,
        _picture,
        200,
    ),
    Visit("GET /api/v1/packages/{ieid}/access-copies/{file_id}/thumbnail", WITH_THE_RIGHT, {}, _picture, 200),
    Visit("GET /api/v1/access-copies", OPERATORS),
    Visit("DELETE /api/v1/access-copies", OPERATORS, {"account": "{account}"}),
]
