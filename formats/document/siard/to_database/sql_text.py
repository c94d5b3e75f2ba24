"""The SQL in a SIARD file: defaults, checks and views. It is a stranger's, and in some database's dialect.

None of it is passed on as it is. It is cut into tokens and written afresh, with no comment or semicolon, with
balanced brackets and with our own quoting. So it cannot leave the place in a statement where we put it. What
it may call and read there is for each target to judge, from its own parser's account.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import accumulate
from typing import TypeVar

from daitss.model import Problem

from ..servers.connections import quoted
from ..servers.urls import Engine
from .dialects import translated, with_cross_joins
from .names import stated_name, writable
from .planning import Plan, TargetColumn, TargetTable, TargetView, not_restored
from .values import TEXTS, Family

T = TypeVar("T")

_LONGEST = 1 << 20
_TOKEN = r"""(?P<space>\s+|--[^\n]*|/\*.*?\*/)
    |[xX]'(?P<hex>[0-9A-Fa-f]*)'
    |[bB]'(?P<bits>[01]+)'
    |(?:[nN]|_[a-z0-9]+)?'(?P<string>{string})'
    |(?P<name>"(?:[^"]|"")*"|`(?:[^`]|``)*`{bracketed})
    |(?P<word>[^\W\d]\w*+)(?!')
    |(?P<other>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.])|::|[(),.:;\[\]]
        |(?:(?!--|/\*)[-+*/<>=~!@\#%^&|?])+)"""
_ESCAPES = {"0": "\0", "b": "\b", "n": "\n", "r": "\r", "t": "\t", "Z": "\x1a", "%": "\\%", "_": "\\_"}
# While the SQL is rewritten, a string or a quoted name is a mark with its number.
_NAME = r"(?:\x02\d+|[^\W\d]\w*)"
_KEYWORDS = {
    *("all", "and", "as", "asc", "between", "by", "case", "desc", "distinct", "else", "end", "from", "group"),
    *("having", "in", "is", "join", "left", "like", "limit", "not", "null", "on", "or", "order", "right"),
    *("select", "then", "union", "when", "where", "with"),
}
_TRUTHS = {"1": "TRUE", "- 1": "TRUE", "yes": "TRUE", "0": "FALSE", "no": "FALSE"}


class Unusable(Exception):
    """Its message ends the sentence "It is not restored: "."""


def _by_name(pairs: Iterable[tuple[str, T]]) -> Callable[[str], T | None]:
    """Finds a thing by its exact name, or else in any case."""
    exactly = dict(pairs)
    loosely = {name.casefold(): thing for name, thing in exactly.items()}
    return lambda name: exactly.get(name) or loosely.get(name.casefold())


class Translator:
    def __init__(self, plan: Plan, target: Engine, own_types: Collection[str] = ()) -> None:
        """A cast to one of the source's types becomes a cast to text, unless it is among `own_types`."""
        self._plan, self._target = plan, target
        product = plan.database.product.lower()
        self._is_mysql = "mysql" in product or "mariadb" in product
        self._is_postgresql = "postgres" in product
        self.is_foreign = target.lower() not in product
        pattern = _TOKEN.format(
            string=r"(?:[^'\\]|''|\\.)*+" if self._is_mysql else "(?:[^']|'')*+",
            bracketed="" if self._is_postgresql else r"|\[[^\]]*\]",
        )
        self._token = re.compile(pattern, re.VERBOSE | re.DOTALL)
        relations: list[TargetTable | TargetView] = [*plan.tables, *plan.views]
        self._relations = _by_name(
            ("\0".join(stated_name(plan.database, n) for n in (each.source.schema, each.source.name)), each)
            for each in relations
        )
        columns = [column for table in plan.tables for column in table.columns]
        names = [*(each.name for each in relations), *(each.name for each in columns)]
        self._spellings = _by_name((name, name) for name in names)
        self._own_text_types = {
            column.source.original_type.replace('"', "") for column in columns if column.family in TEXTS
        } - {name.replace('"', "") for name in own_types}

    def expression(self, sql: str) -> str:
        return self._written(*self._marked(sql))

    def default(self, column: TargetColumn) -> str:
        marked, parts = self._marked(column.source.default.strip().removeprefix("="))
        if column.family is Family.BOOLEAN and (truth := _TRUTHS.get(marked.strip("() ").lower())):
            return truth
        # Access and SQLite allow a string in double quotes.
        if marked == "\x020":
            return quoted(parts[0], "'")
        return self._written(marked, parts, knows_names=False)

    def query(self, view: TargetView) -> str:
        """Writers give the query alone, or the whole CREATE VIEW."""
        if not (stated := view.source.query.strip() or view.source.standard_query.strip()):
            raise Unusable("the file does not give it.")
        marked, parts = self._marked(stated)
        marked = re.sub(r"(?i)\ACREATE\b.*?\bVIEW\b.*? AS ", "", marked, count=1)
        if not re.match(r"(?i)(\( )*(SELECT|WITH|VALUES)\b", marked):
            raise Unusable("it is not a query.")
        return self._written(marked, parts)

    def _marked(self, sql: str) -> tuple[str, list[str]]:
        """Its tokens with a space between each two, and the texts that its marks stand for."""
        if len(sql) > _LONGEST:
            raise Unusable("its SQL is over a million characters long.")
        tokens, parts = [], list[str]()
        for kind, text in self._tokens(sql):
            if kind in ("string", "name"):
                if writable(text) != text:
                    raise Unusable("its SQL has a character that cannot be written.")
                tokens.append(f"{chr(1) if kind == 'string' else chr(2)}{len(parts)}")
                parts.append(text)
            else:
                tokens.append(text)
        return " ".join(tokens).rstrip("; "), parts

    def _tokens(self, sql: str) -> Iterator[tuple[str, str]]:
        place = 0
        while place < len(sql):
            if not (found := self._token.match(sql, place)):
                raise Unusable(f"its SQL cannot be read from {sql[place : place + 20]!r} on.")
            place, kind = found.end(), str(found.lastgroup)
            text = found[kind]
            if kind == "string":
                escape = r"''|\\(.)" if self._is_mysql else "''()"
                yield kind, re.sub(escape, lambda one: _ESCAPES.get(one[1], one[1] or "'"), text, flags=re.S)
            elif kind == "name":
                yield kind, text[1:-1].replace(text[-1] * 2, text[-1])
            elif kind == "hex":
                yield kind, f"X'{text}'" if self._target is Engine.SQLITE else f"'\\x{text}' :: bytea"
            elif kind == "bits":
                # Our export has made a number of MariaDB's bits.
                yield kind, str(int(text[-64:], 2)) if self._is_mysql else f"B'{text}'"
            elif kind != "space":
                yield kind, text

    def _written(self, marked: str, parts: list[str], knows_names: bool = True) -> str:
        def text_of(token: str) -> str:
            return parts[int(token[1:])] if token[0] in "\x01\x02" else token

        def as_mark(sql: str) -> str:
            parts.append(sql)
            return f"\x03{len(parts) - 1}"

        def relation(found: re.Match[str]) -> str:
            """One that was renamed keeps its old name as an alias, since the columns go by that."""
            name, following = text_of(found[2]), (found[3] or ")").lower()
            if not (known := self._relations(f"{text_of(found[1])}\0{name}")):
                return found[0]
            if known.name.casefold() == name.casefold() or following == "as":
                return as_mark(known.sql)
            if following == ".":
                return found[2]
            has_alias = following not in (")", ",", *_KEYWORDS)
            return as_mark(known.sql) + ("" if has_alias else f" AS {found[2]}")

        def cast(found: re.Match[str]) -> str:
            return (
                ":: text" if f"{text_of(found[1])}.{text_of(found[2])}" in self._own_text_types else found[0]
            )

        def respelt(found: re.Match[str]) -> str:
            """Where the source ignores case, a name must be given the case that it has here."""
            known = self._spellings(text_of(found[0]))
            return as_mark(quoted(known)) if known and found[0].lower() not in _KEYWORDS else found[0]

        marked = re.sub(rf":: ({_NAME}) \. ({_NAME})", cast, marked)
        marked = re.sub(rf"(?<!\S)(?<!\. )({_NAME}) \. ({_NAME})(?= (\S+)|$)", relation, marked)
        if self.is_foreign:
            marked = translated(marked, self._target, text_of)
        if self._is_mysql:
            marked = with_cross_joins(marked)
        if knows_names and not self._is_postgresql:
            marked = re.sub(rf"(?<!\S){_NAME}(?!\S)(?! \()", respelt, marked)
        self._require_closed(marked)
        marks: dict[str, Callable[[str], str]] = {
            "\x01": lambda text: quoted(text, "'"),
            "\x02": quoted,
            "\x03": str,
        }
        return re.sub(r"([\x01-\x03])(\d+)", lambda found: marks[found[1]](parts[int(found[2])]), marked)

    def _require_closed(self, marked: str) -> None:
        depths = list(accumulate({"(": 1, ")": -1}.get(char, 0) for char in marked))
        if ";" in marked or not depths or min(depths) < 0 or depths[-1]:
            raise Unusable("its SQL is not one whole expression or query.")
        # SQLite would take what is between them for a name, and so cut the tokens otherwise.
        if self._target is Engine.SQLITE and ("[" in marked or "]" in marked):
            raise Unusable("SQLite has no arrays.")


def make_views(
    plan: Plan, translator: Translator, make: Callable[[TargetView, str], None], warnings: list[Problem]
) -> list[TargetView]:
    """Those that were made, in order. One may need another, so those that fail are tried again."""
    made = []
    waiting, reasons = list(plan.views), dict[str, str]()
    while True:
        failed = []
        for view in waiting:
            try:
                make(view, translator.query(view))
                made.append(view)
            except Unusable as why:
                failed.append(view)
                reasons[view.sql] = str(why)
        if len(failed) == len(waiting):
            break
        waiting = failed
    warnings += [not_restored(view.subject, "query, and so the view,", reasons[view.sql]) for view in waiting]
    if translator.is_foreign and (made or any(table.source.checks for table in plan.tables)):
        message = (
            "Its views and checks were written for another kind of database. Here they may differ in "
            "details, such as whether case counts and how integers divide."
        )
        warnings.append(Problem("other-dialect", message, plan.database.name))
    return made
