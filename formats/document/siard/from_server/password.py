"""Keeps the exporting user's password out of the package, where the database itself has it written down."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote, quote_plus

from daitss.model import Problem

from ..digests import is_hashed
from ..metadata import Table
from ..writing import Streamed
from .definitions import rewrite
from .source import Notes, Source

_STRUCK = "[password removed]"
_SHORTEST_DISTINCT = 6
_AS_A_PASSWORD = r"""(?i:(?:password|passwd|pwd|identified by)['"`]*\s*(?:=>|:=|[=:,]|is\b)?[\s'"\\]*)"""
_IN_A_URL = r"://[^\s:/@]*:"


class Password:
    """A short one, or one that is also a name, is struck only where it is given as a password.

    To strike it everywhere would ruin the SQL, and the gaps would tell what it is.
    """

    def __init__(self, source: Source, user: str) -> None:
        self._source, self._text = source, source.password
        self._is_common = len(self._text) < _SHORTEST_DISTINCT or any(
            self._text in name for name in (user, *_names(source))
        )
        self._columns: dict[str, None] = {}

    def strike(self, notes: Notes) -> None:
        if not self._text:
            return
        forms = "|".join(map(re.escape, sorted(_spellings(self._text), key=len, reverse=True)))
        given = rf"({_AS_A_PASSWORD}|{_IN_A_URL}(?=\S*@))(?:{forms})(?!\w)"
        # "secret" is not to be struck from "secretary".
        anywhere = rf"()(?<![^\W_])(?:{forms})(?![^\W_])" if self._text.isalpha() else f"()(?:{forms})"
        pattern = re.compile(given if self._is_common else anywhere)
        message = f"The exporting user's password was in its SQL or comment, which now has {_STRUCK}."
        rewrite(
            self._source, notes, lambda text: pattern.sub(rf"\1{_STRUCK}", text), "password-removed", message
        )

    def watched(self, table: Table, rows: Iterable[Sequence[Any]]) -> Iterable[Sequence[Any]]:
        """Rows are the record itself, and are never altered. The user is told, and can change it."""
        return rows if self._is_common else self._watching(table, rows)

    def _watching(self, table: Table, rows: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        text, data = self._text, self._text.encode(errors="surrogateescape")
        subjects = {
            place: f"{table.schema}.{table.name}.{column.name}"
            for place, column in enumerate(table.columns)
            if is_hashed(column)
        }
        for row in rows:
            for place, subject in subjects.items():
                if (value := row[place]) is None:
                    continue
                if isinstance(value, Streamed):
                    row = [*row[:place], Streamed(self._blocks(subject, value, data)), *row[place + 1 :]]
                elif text in value if isinstance(value, str) else data in bytes(value):
                    self._columns[subject] = None
            yield row

    def _blocks(self, subject: str, value: Streamed, data: bytes) -> Iterator[bytes]:
        window = b""
        for block in value.blocks:
            if data in (window := window[-len(data) :] + block):
                self._columns[subject] = None
            yield block

    def private_warnings(self) -> Iterator[Problem]:
        """For the user alone. In the package they would point to the password."""
        for subject in self._columns:
            message = (
                "Some of its values hold the exporting user's password, and rows are never altered. Change "
                "the password before you deposit the SIP, or export as another user."
            )
            yield Problem("password-kept", message, subject)
        if len(self._text) >= _SHORTEST_DISTINCT and any(self._text in name for name in _names(self._source)):
            message = (
                "The password is also a name in the database, or part of one, and names are kept. It was "
                "removed only where it is given as a password. Change it before you deposit the SIP."
            )
            yield Problem("password-kept", message, "password")


def _names(source: Source) -> Iterator[str]:
    database = source.database
    yield database.name
    for schema in database.schemas:
        yield from (schema.name, *(routine.name for routine in schema.routines))
    relations: list[Any] = [*(each.table for each in source.tables), *database.views]
    for relation in relations:
        yield from (relation.name, *(column.name for column in relation.columns))


def _spellings(password: str) -> set[str]:
    """As it is, in a URL, and quoted up to three deep, as in a connection string in a routine's string."""
    found = {password}
    for _ in range(3):
        for each in list(found):
            slashed = each.replace("\\", "\\\\")
            found |= {each.replace("'", "''"), slashed.replace("'", "\\'"), slashed.replace("'", "''")}
    data = password.encode(errors="surrogateescape")
    encoded = {quote(data), quote(data, safe=""), quote_plus(data)}
    return found | encoded | {re.sub("%..", lambda code: code[0].lower(), each) for each in encoded}
