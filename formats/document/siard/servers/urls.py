"""Database URLs as people write them. No message here repeats any of one, since it may hold a password."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from urllib.parse import unquote

from daitss.model import UsageError


class Engine(StrEnum):
    POSTGRESQL = "PostgreSQL"
    MARIADB = "MariaDB"
    SQLITE = "SQLite"


_ENGINES = {
    **dict.fromkeys(("postgres", "postgresql", "pgsql"), Engine.POSTGRESQL),
    **dict.fromkeys(("mysql", "mysql2", "mariadb"), Engine.MARIADB),
    **dict.fromkeys(("sqlite", "sqlite3"), Engine.SQLITE),
}
_SCHEME = re.compile(r"(?:jdbc:)?(\w+)(?:\+\w+)?:(.*)", re.IGNORECASE | re.DOTALL)
_FILE_SUFFIXES = (".db", ".db3", ".sqlite", ".sqlite3")
_HOST = re.compile(r"(?:\[([^\]]*)\]|([^:]*))(?::([0-9]{0,5}))?")
# An @ after one of these is in the query, and does not end the user and password.
_QUERY_VALUE = re.compile(r"[?&](?:password|user|host|socket|unix_socket|dbname|ssl\w+|passfile)=", re.I)
_SOCKET_OPTIONS = ("unix_socket", "socket", "localsocket", "host")
_FORMS = "Write it as postgresql://USER@HOST:PORT/NAME, mariadb://USER@HOST:PORT/NAME or sqlite:///FILE."


@dataclass(frozen=True, repr=False)
class Address:
    engine: Engine
    database: str
    """For SQLite, its file."""
    host: str = ""
    """Or the path of a socket. For PostgreSQL it and `port` may be lists, with commas."""
    port: str = ""
    user: str = ""
    password: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)


def parse_url(url: str, password: str | None = None) -> Address:
    found = _SCHEME.fullmatch(url.strip())
    if not found and url.lower().endswith(_FILE_SUFFIXES):
        return Address(Engine.SQLITE, url)
    if not found or found[1].lower() not in _ENGINES:
        raise UsageError(f"The URL is of no kind of database that is known here. {_FORMS}")
    engine, rest = _ENGINES[found[1].lower()], found[2]
    if engine is Engine.SQLITE:
        return Address(engine, _file(rest))
    if not rest.startswith("//"):
        raise UsageError(f"The URL has no // after its colon. {_FORMS}")
    return _server(engine, rest[2:], password)


def _file(rest: str) -> str:
    """After sqlite:/// a path is relative, as in SQLAlchemy, unless only the absolute one has a folder."""
    path = unquote(rest[3:] if rest.startswith("///") else rest.removeprefix("//"))
    if not path or path == ":memory:":
        raise UsageError("The URL names no file. Write it as sqlite:///FILE.")
    folder = Path(path).parent
    is_absolute = rest.startswith("///") and not folder.is_dir() and ("/" / folder).is_dir()
    return str("/" / Path(path) if is_absolute else Path(path).expanduser())


def _server(engine: Engine, rest: str, password: str | None) -> Address:
    # People leave @, /, ? and # in a password as they are, so it runs to the last @.
    query_value = _QUERY_VALUE.search(rest)
    end = rest.rfind("@", 0, query_value.start() if query_value else len(rest))
    user, colon, written = rest[: max(end, 0)].partition(":")
    location, _, query = rest[end + 1 :].partition("?")
    authority, _, database = location.partition("/")
    hosts = [found for each in authority.split(",") if (found := _HOST.fullmatch(each))]
    if len(hosts) <= authority.count(","):
        raise UsageError(f"The URL's host or port cannot be read. {_FORMS}")
    pairs = (pair.partition("=") for pair in query.split("&") if pair)
    options = {unquote(name).lower().replace("-", "_"): unquote(value) for name, _, value in pairs}
    sockets = [options.pop(name) for name in _SOCKET_OPTIONS if name in options]
    in_url = options.pop("password", unquote(written) if colon else None)
    return Address(
        engine,
        options.pop("dbname", unquote(database.removesuffix("/"))),
        sockets[0] if sockets else ",".join(unquote(each[1] or each[2] or "") for each in hosts),
        options.pop("port", ",".join(each[3] or "" for each in hosts)),
        options.pop("user", unquote(user)),
        in_url if password is None else password,
        options,
    )
