"""Connections to other people's database servers, and their errors without the password."""

import os
import re
import sqlite3
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg2
import pymysql

from daitss.model import Refused, UsageError

from .urls import Address

_CONNECT_SECONDS = 20
# Whatever the server or the user has set, values are printed whole and in one way, and nothing is cut short.
_POSTGRESQL_SESSION = """
SET datestyle = 'ISO, YMD'; SET intervalstyle = iso_8601; SET timezone = 'UTC'; SET extra_float_digits = 3;
SET bytea_output = hex; SET standard_conforming_strings = on; SET search_path = pg_catalog;
SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0; SET lock_timeout = '2min';
SET xmloption = content; SET jit = off
"""
_MARIADB_SESSION = """
SET SESSION sql_mode = '', time_zone = '+00:00', net_write_timeout = 86400, wait_timeout = 604800,
    lock_wait_timeout = 120, sql_select_limit = 18446744073709551615, sql_quote_show_create = 1
"""
_TLS_OPTIONS = {"ssl", "ssl_mode", "sslmode", "ssl_ca", "ssl_cert", "ssl_key"}
_IGNORED_OPTIONS = {"charset", "characterencoding", "useunicode", "servertimezone"}
_CHECK = "Check the URL, the user and the password, and that the server is running."


@contextmanager
def explained(address: Address, outcome: str) -> Iterator[None]:
    """Turn a driver's error into a refusal. The first error is dropped, so no traceback can show it."""
    try:
        yield
    except (psycopg2.Error, pymysql.Error, sqlite3.Error, UnicodeError) as error:
        raise Refused(f"The database failed: {reason(error, address)} {outcome}") from None
    except Refused as refusal:
        raise Refused(f"{refusal} {outcome}") from None


def reason(error: Exception, address: Address | None = None) -> str:
    """The server's own sentence."""
    text = getattr(getattr(error, "diag", None), "message_primary", None) or str(error)
    if isinstance(error, pymysql.Error) and error.args:
        text = str(error.args[-1])
    if address and address.password:
        text = re.sub(rf"(?<!\w){re.escape(address.password)}(?!\w)", "***", text)
    return " ".join(text.split()).rstrip(".") + "."


def quoted(name: str, mark: str = '"') -> str:
    return mark + name.replace(mark, mark * 2) + mark


def connect_postgresql(address: Address) -> Any:
    """What the URL leaves out, libpq takes from PGPASSWORD, ~/.pgpass and the like."""
    given = {"host": address.host, "port": address.port, "user": address.user, "dbname": address.database}
    settings = {"connect_timeout": _CONNECT_SECONDS, "application_name": "daitss", **address.options}
    settings |= {name: value for name, value in given.items() if value} | {"client_encoding": "UTF8"}
    try:
        psycopg2.extensions.make_dsn(**settings)
    except (psycopg2.Error, TypeError):
        raise UsageError(
            "The URL has an option that PostgreSQL does not know. Check what follows its ?."
        ) from None
    try:
        connection = psycopg2.connect(password=address.password, **settings)
    except psycopg2.Error as error:
        raise Refused(f"PostgreSQL cannot be reached: {reason(error, address)} {_CHECK}") from None
    if connection.server_version < 120000:
        connection.close()
        raise Refused(
            "The server is older than PostgreSQL 12. Copy the database to a later one with pg_dump."
        )
    with connection, connection.cursor() as cursor:
        cursor.execute(_POSTGRESQL_SESSION)
    return connection


def connect_mariadb(address: Address) -> Any:
    """Every value comes as the bytes that the server sent."""
    if not address.database:
        raise UsageError("The URL names no database. Add /NAME after the host.")
    if address.options.keys() - _TLS_OPTIONS - _IGNORED_OPTIONS or not (address.port or "0").isdecimal():
        raise UsageError("After its ?, the URL may have only socket, ssl-mode, ssl-ca, ssl-cert and ssl-key.")
    password = os.environ.get("MYSQL_PWD", "") if address.password is None else address.password
    is_socket = address.host.startswith("/")
    try:
        connection = pymysql.connect(
            host=None if is_socket else address.host,
            unix_socket=address.host if is_socket else None,
            port=int(address.port or 0),
            user=address.user or None,
            password=os.fsencode(password),
            database=address.database,
            charset="utf8mb4",
            use_unicode=False,
            conv=dict(pymysql.converters.encoders),
            connect_timeout=_CONNECT_SECONDS,
            ssl=_tls(address),
            init_command=_MARIADB_SESSION,
        )
    except (pymysql.Error, OSError) as error:
        raise Refused(f"MariaDB cannot be reached: {reason(error, address)} {_CHECK}") from None
    is_mariadb = "mariadb" in connection.get_server_info().lower()
    connection.query(f"SET SESSION {'max_statement_time' if is_mariadb else 'max_execution_time'} = 0")
    return connection


def _tls(address: Address) -> ssl.SSLContext | None:
    """The modes are those of the mysql client."""
    options = address.options
    usual = "verify_ca" if "ssl_ca" in options else "required" if "ssl_cert" in options else "preferred"
    mode = (options.get("ssl_mode") or options.get("sslmode") or options.get("ssl") or usual).lower()
    if mode in ("disabled", "disable", "false", "0", "preferred", "prefer"):
        return None
    context = ssl.create_default_context(cafile=options.get("ssl_ca"))
    context.check_hostname = mode not in ("required", "require", "verify_ca", "verify-ca")
    if mode in ("required", "require") and "ssl_ca" not in options:
        context.verify_mode = ssl.CERT_NONE
    if "ssl_cert" in options:
        context.load_cert_chain(options["ssl_cert"], options.get("ssl_key"))
    return context
