"""Finds packages by their names, and by the identifiers in their descriptions."""

import json
from collections.abc import Collection

from sqlalchemy import ColumnElement, Text, cast, func, literal, or_, select
from sqlalchemy.dialects.postgresql import JSONB

from daitss.catalog.connection import Session
from daitss.catalog.tables import HIERARCHY, packages
from daitss.model import State, arks, escape_name, printable
from daitss.model.identifiers import LONGEST, spellings

from .packages import HOLDING, Holding, holding_of
from .search import Selection, package_conditions

_package = packages.c
_MOST = 100
_IEID_LENGTH = 16


def _lower(value: object) -> ColumnElement[object]:
    """As the index `packages_by_identifier` has it."""
    return cast(func.lower(cast(value, Text)), JSONB)


def has_identifier(typed: str) -> tuple[ColumnElement[bool], ...]:
    """Whether it is the package's URI, whether its depositor's own identifier, and whether any other."""
    forms = list(map(printable, spellings(typed[:LONGEST])))
    lowered = [func.lower(each) for each in forms]
    by_uri = _package.ieid.in_([each[-_IEID_LENGTH:].upper() for each in forms]) & func.lower(
        _package.uri
    ).in_(lowered)
    listed = (_lower(literal(json.dumps([{"value": each}], ensure_ascii=False))) for each in forms)
    others = (_lower(_package.identifiers).op("@>", is_comparison=True)(each) for each in listed)
    return by_uri, func.lower(_package.entity_id).in_(lowered), or_(literal(False), *others)


def identified(session: Session, accounts: Collection[str] | None, typed: str) -> list[Holding]:
    """The packages that have it, newest first. An ARK means the package that it was made for.

    Archived ones hide their rejected or withdrawn namesakes. Among them, one whose own identifier it is
    hides those that only list it, as each part of a work may list that of the whole.
    """
    by_uri, by_depositor, listed = has_identifier(typed)
    own = by_uri | by_depositor
    wanted = select(*HOLDING, own.label("is_own")).where(own | listed, _package.state != HIERARCHY)
    if accounts is not None:
        wanted = wanted.where(_package.account.in_(accounts))
    is_archived = _package.state == State.ARCHIVED
    rows = session.execute(
        wanted.order_by(is_archived.desc(), own.desc(), _package.time.desc()).limit(_MOST)
    ).all()
    if minted := [row for row in rows if arks.base_name(typed) and arks.is_own(typed, row.ieid)]:
        return [holding_of(minted[0])]
    return [holding_of(row) for row in rows if (row.state, row.is_own) == (rows[0].state, rows[0].is_own)]


def _named(session: Session, accounts: Collection[str] | None, name: str) -> list[Holding]:
    """The packages of this name, newest first; failing that, those that differ in case or a final stop."""
    wanted = select(*HOLDING).where(*package_conditions(Selection(accounts))).order_by(packages.c.time.desc())
    column, name = packages.c.name, escape_name(name)
    for same in (column == name, func.lower(func.rtrim(func.normalize(column), ".!?")) == func.lower(name)):
        if rows := session.execute(wanted.where(same)).all():
            return [holding_of(row) for row in rows]
    return []


def called(session: Session, accounts: Collection[str] | None, typed: str) -> list[Holding]:
    """The packages with this name, or else with this identifier. No name has a slash."""
    if not typed.strip():
        return []
    return ([] if "/" in typed else _named(session, accounts, typed)) or identified(session, accounts, typed)
