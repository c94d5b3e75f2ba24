"""Selects packages and files by what the catalog knows of them."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Select, and_, cast, exists, func, or_, select
from sqlalchemy.dialects.postgresql import JSONPATH

from daitss.catalog.collections.units import holds
from daitss.catalog.connection import Session
from daitss.catalog.search.matching import Readable, Search
from daitss.catalog.search.tables import states
from daitss.catalog.tables import HIERARCHY, files, packages
from daitss.fulltext.query import parse
from daitss.model import FileRecord, Role, State, Status, UsageError, escape_name, printable
from daitss.model.periods import span
from daitss.model.verdict import FAILED, PASSED, UNCHECKED

from .claims import with_claim
from .files import record_of, without_zone
from .packages import HOLDING, Holding, holding_of

_CONDITION = re.compile(r"\s*([A-Za-z_]\w*)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", re.ASCII | re.DOTALL)
_PUID = re.compile(r"(x-)?fmt/\d+", re.IGNORECASE)
_VERDICT_VALUES = {"status": tuple(map(str, Status)), "conformance": (PASSED, FAILED, UNCHECKED)}


@dataclass(frozen=True)
class Selection:
    """What to look for. A part that is left out selects everything."""

    accounts: Collection[str] | None = None
    """None is every account, but an empty collection is none: that of a person who has no rights."""
    project: str = ""
    states: Collection[State] = ()
    ieids: Collection[str] = ()
    name: str = ""
    text: str = ""
    """Words of its descriptions, its names or its files' text, as they are typed into a search engine."""
    since: datetime | None = None
    until: datetime | None = None
    untriaged: bool = False
    """Leave out the rejects that have been retried or discarded."""
    format: str = ""
    """A PUID, a MIME type or a format's name."""
    where: Collection[str] = ()
    """Conditions on technical metadata, such as `width>=4000` or `compression=lzw`, or on a file's
    `modified`, `status` or `conformance`."""
    modified: tuple[datetime | None, datetime | None] = (None, None)
    """The period in which a content file was last changed before it was sent. Its end is not in it."""
    collection: str = ""
    """The id of a collection. Packages in those below it are selected too."""
    dated: tuple[int | None, int | None] = (None, None)
    """The first and the last year, for the dates in a package's description."""
    readable: Readable = field(default_factory=Readable)
    """Whose files `text` is looked for in. `access` fills it in from the person's rights."""


class Order(StrEnum):
    NEWEST = "newest"
    BEST = "best"
    """Those whose descriptions or names have the words, and then the others, each newest first."""


def _modified_in(start: datetime | None, end: datetime | None) -> ColumnElement[bool]:
    """Packaging is left out: its date tells only when the deposit was put together."""
    limits = [files.c.role == Role.CONTENT]
    if start:
        limits.append(files.c.modified >= without_zone(start))
    if end:
        limits.append(files.c.modified < without_zone(end))
    return and_(*limits)


def _modified(operator: str, day: str) -> ColumnElement[bool]:
    """A year or a month stands for all of it, so `modified>1998` begins with 1999."""
    start, end = span(day)
    if operator == "!=":
        return _modified_in(None, start) | _modified_in(end, None)
    periods = {"<": (None, start), "<=": (None, end), ">": (end, None), ">=": (start, None)}
    return _modified_in(*periods.get(operator, (start, end)))


def _of_verdict(name: str, operator: str, value: str) -> ColumnElement[bool]:
    if operator not in ("=", "==", "!=") or value not in _VERDICT_VALUES[name]:
        raise UsageError(f"Write {name}= or {name}!= and one of {', '.join(_VERDICT_VALUES[name])}.")
    wanted = [each for each in _VERDICT_VALUES[name] if (each == value) != (operator == "!=")]
    return files.c.status.in_(wanted) if name == "status" else with_claim(wanted)


def _technical(condition: str) -> ColumnElement[bool]:
    """Whether a file's own metadata, or that of any of its bitstreams, meets the condition.

    The property's type is not known here, so a value such as `8` is tried both as text and as a number. The
    condition becomes a JSON path, and what was typed enters it only quoted or after a pattern has matched it.
    """
    parsed = _CONDITION.fullmatch(printable(condition))
    if not parsed or not parsed[3]:
        raise UsageError(f"{condition!r} is not a condition. Write one like width>=4000 or compression=lzw.")
    name, operator, value = parsed[1].lower(), parsed[2], parsed[3]
    if name == "modified":
        return _modified(operator, value)
    if name in _VERDICT_VALUES:
        return _of_verdict(name, operator, value.lower())
    item, operator = f'@."{name}"', "==" if operator == "=" else operator
    if operator in ("==", "!="):
        same = f'{item} like_regex {json.dumps(f"^{re.escape(value)}$")} flag "i"'
        tests = [same if operator == "==" else f"!({same}) && exists({item})"]
    else:
        tests = [f"{item} {operator} {json.dumps(value)}"]
    if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?|true|false", value.lower()):
        tests.append(f"{item} {operator} {value.lower()}")
    path = cast(f"$[*] ? ({' || '.join(f'({test})' for test in tests)})", JSONPATH)
    return func.jsonb_path_exists(files.c.bitstreams.concat(files.c.metadata), path).is_(True)


def file_conditions(selection: Selection) -> list[ColumnElement[bool]]:
    conditions = [_technical(condition) for condition in selection.where]
    if any(selection.modified):
        conditions.append(_modified_in(*selection.modified))
    named = printable(selection.format).strip().lower()
    if _PUID.fullmatch(named):
        damaged = (files.c.status == Status.MALFORMED) & (files.c.details["signature_puid"].astext == named)
        conditions.append((files.c.puid == named) | damaged)
    elif named:
        names = (files.c.validator, files.c.format, files.c.mime)
        conditions.append(or_(*(func.lower(name) == named for name in names)))
    return conditions


def _search(selection: Selection) -> Search:
    return Search(parse(selection.text), selection.readable, selection.accounts)


def _dated(first: int | None, last: int | None) -> ColumnElement[bool]:
    """A description that gives a span of years fits if any of them does."""
    overlaps = (states.c.last_year >= (first or 0), states.c.first_year <= (last or 9999))
    return exists().where(states.c.ieid == packages.c.ieid, *overlaps)


def package_conditions(selection: Selection) -> list[ColumnElement[bool]]:
    table = packages.c
    offered = [
        (selection.accounts is not None, table.account.in_(selection.accounts or ())),
        (selection.project, func.lower(table.project) == func.lower(printable(selection.project))),
        (True, table.state.in_(selection.states) if selection.states else table.state != HIERARCHY),
        (selection.ieids, table.ieid.in_([printable(ieid) for ieid in selection.ieids])),
        (selection.name, table.name == escape_name(selection.name)),
        (selection.untriaged, table.disposition == ""),
    ]
    conditions: list[ColumnElement[bool]] = [condition for given, condition in offered if given]
    if selection.text.strip():
        conditions.append(_search(selection).condition())
    if any(selection.dated):
        conditions.append(_dated(*selection.dated))
    if selection.collection:
        conditions.append(holds(selection.collection, selection.accounts))
    if selection.since:
        conditions.append(table.time >= selection.since)
    if selection.until:
        conditions.append(table.time < selection.until)
    return conditions


def _conditions(selection: Selection) -> list[ColumnElement[bool]]:
    conditions = package_conditions(selection)
    if of_files := file_conditions(selection):
        conditions.append(exists().where(files.c.ieid == packages.c.ieid, ~files.c.superseded, *of_files))
    return conditions


def _packages(selection: Selection, *more: ColumnElement[bool]) -> Select[Any]:
    return select(*HOLDING).where(*_conditions(selection), *more)


def holdings(session: Session, selection: Selection, *more: ColumnElement[bool]) -> Iterator[Holding]:
    """Every selected package, oldest first, in bounded memory."""
    wanted = _packages(selection, *more).order_by(packages.c.time, packages.c.ieid)
    with session.execute(wanted, execution_options={"yield_per": 500}) as rows:
        yield from map(holding_of, rows)


def page(
    session: Session,
    selection: Selection,
    start: int,
    most: int,
    *more: ColumnElement[bool],
    order: Order = Order.NEWEST,
) -> list[Holding]:
    """Some of the selected packages, by default the newest first."""
    if selection.text.strip():
        search, others = _search(selection), [*_conditions(replace(selection, text="")), *more]
        ieids = (search.best if order is Order.BEST else search.newest)(session, start + most, others)[start:]
        found = {row.ieid: row for row in session.execute(select(*HOLDING).where(packages.c.ieid.in_(ieids)))}
        return [holding_of(found[ieid]) for ieid in ieids]
    wanted = _packages(selection, *more).order_by(packages.c.time.desc(), packages.c.ieid.desc())
    return [holding_of(row) for row in session.execute(wanted.offset(start).limit(most))]


def selected_files(session: Session, selection: Selection) -> Iterator[tuple[str, FileRecord]]:
    """Every selected file that is stored, with its package's IEID."""
    conditions = (*package_conditions(selection), *file_conditions(selection), ~files.c.superseded)
    wanted = select(files).join(packages).where(*conditions).order_by(files.c.ieid, files.c.position)
    with session.execute(wanted, execution_options={"yield_per": 500}) as rows:
        for row in rows:
            yield row.ieid, record_of(row)
