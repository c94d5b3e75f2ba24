"""Names the views and checks of a PostgreSQL database that may not give the answers that they gave there.

It goes by the names in their SQL, which PostgreSQL prints in full. So it may name too many, but misses none.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from daitss.model import Problem

from .planning import Plan, TargetView

_NAME = re.compile(r"""'(?:[^']|'')*+'|"((?:[^"]|"")*+)"|([\w$]+|\.\*)""")


@dataclass(frozen=True)
class Loss:
    """Something of a table, or of one of its columns, that was not made again."""

    table: str
    column: str
    what: str
    type: str = ""
    """The column's type, if SQL that only casts to that is changed too."""


def _names(sql: str) -> set[str]:
    return {in_quotes.replace('""', '"') or bare for in_quotes, bare in _NAME.findall(sql)}


def doubts(plan: Plan, views: Collection[TargetView], losses: Collection[Loss]) -> Iterator[Problem]:
    """`views` are those that were made, each after any that it reads."""
    doubted: dict[str, list[str]] = {}
    for view in views:
        names = _names(view.source.query)
        reasons = [
            loss.what
            for loss in losses
            if (loss.table in names and (not loss.column or not names.isdisjoint((loss.column, ".*"))))
            or (loss.type and f"::{loss.type}" in view.source.query)
        ]
        reasons += [reason for name in sorted(names & doubted.keys()) for reason in doubted[name]]
        if reasons:
            doubted[view.source.name] = list(dict.fromkeys(reasons))
            yield _doubt(view.subject, "view", reasons)
    for table in plan.tables:
        for check in table.source.checks:
            names = _names(check.condition) - {""}
            if reasons := [
                one.what for one in losses if one.table == table.source.name and one.column in names
            ]:
                yield _doubt(f"{table.subject}.{check.name}", "check", reasons)


def _doubt(subject: str, kind: str, reasons: list[str]) -> Problem:
    lacking = "; ".join(dict.fromkeys(reasons))
    return Problem("may-differ", f"This {kind} may give other answers here, for want of {lacking}.", subject)


def all_traits(plan: Plan) -> Iterator[Loss]:
    """What is lost in a database that has no inheritance, enumerations or such collations."""
    if traits := plan.database.traits:
        for each in traits.inheritances:
            yield Loss(each.parent, "", f"the rows of {each.table} in {each.parent}")
        for column in traits.columns:
            where = f"{column.table}.{column.name}"
            if "." in column.type:
                yield Loss(column.table, column.name, f"the type {column.type} of {where}", column.type)
            if column.collation:
                yield Loss(column.table, column.name, f"the collation {column.collation} of {where}")
