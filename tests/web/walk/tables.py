"""A database's tables."""

from tests.web.walk import WITH_THE_RIGHT, Visit


def _database(world):
    """One package for all these visits, with its copy made."""
    from daitss.access.holdings.access_copy_cache import make_ahead
    from tests.support.databases import sqlite_file

    if not hasattr(world, "with_tables"):
        made = sqlite_file(
            """CREATE TABLE loan (id INTEGER PRIMARY KEY, title TEXT NOT NULL, stamp BLOB);
            INSERT INTO loan VALUES (1, 'Tides', x'00ff'), (2, 'Maps', NULL);
            CREATE VIEW titles AS SELECT title FROM loan"""
        )
        world.with_tables = world.site.archived(world.account, {"loans.sqlite": made}, title=world.title)
    (prepared,) = make_ahead(world.site.actor, world.with_tables)
    return {"ieid": world.with_tables, "file_id": prepared.file.id}


_PAGES = "GET /packages/{ieid}/view/{file_id}/tables/{table}"
_API = "GET /api/v1/packages/{ieid}/access-copies/{file_id}/tables"
_TABLE, _VALUE = {"table": 1}, {"table": 1, "row": 1, "column": 3}
VISITS = [
    Visit(route, WITH_THE_RIGHT, values, _database, 200)
    for route, values in {
        _PAGES: _TABLE,
        _PAGES + "/csv": _TABLE,
        _PAGES + "/rows/{row}": {**_TABLE, "row": 1},
        _PAGES + "/rows/{row}/values/{column}": _VALUE,
        _API: {},
        _API + "/{table}/rows": _TABLE,
        _API + "/{table}/csv": _TABLE,
        _API + "/{table}/rows/{row}/values/{column}": _VALUE,
    }.items()
]
