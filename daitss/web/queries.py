"""What pages and the API both read from a query string."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Depends, Query

from daitss.access.reports.reports import Scope
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.search import Selection
from daitss.fulltext.query import LONGEST_QUERY
from daitss.model import State, Status
from daitss.model.periods import period, years

PAGE_ROWS = 50

PageNumber = Annotated[int, Query(ge=1, le=1_000_000)]
Start = Annotated[int, Query(ge=0, le=2**31 - 1, description="How many to skip.")]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most to return.")]
Since = Annotated[str, Query(description="The first year, month or day, in UTC, such as 2026-03.")]
Until = Annotated[str, Query(description="The last one, which is included.")]


def _selection(
    q: Annotated[
        str,
        Query(max_length=LONGEST_QUERY, description="Words of a description, a name or a file's text."),
    ] = "",
    account: str = "",
    project: str = "",
    collection: Annotated[str, Query(description="Only in the collection of this id, or below it.")] = "",
    state: State | Literal[""] = "",
    format: Annotated[str, Query(description="A PUID, a MIME type or a format's name.")] = "",
    since: Since = "",
    until: Until = "",
    modified_since: Annotated[
        str, Query(description="Only with a file last changed in or after this year, month or day.")
    ] = "",
    modified_until: Annotated[str, Query(description="Only with one last changed in or before this.")] = "",
    dated_since: Annotated[str, Query(description="Only if described as of this year or later.")] = "",
    dated_until: Annotated[str, Query(description="Only if described as of this year or earlier.")] = "",
    status: Annotated[Status | Literal[""], Query(description="Only with a file of this status.")] = "",
    conformance: Annotated[
        Literal["passed", "failed", "unchecked", ""],
        Query(description="Only with a file whose claim to be PDF/A, PDF/UA or EPUB has this result."),
    ] = "",
) -> Selection:
    (start, end), modified = period(since, until), period(modified_since, modified_until)
    states = [State(state)] if state else []
    accounts = [account] if account else None
    where = [f"{name}={value}" for name, value in (("status", status), ("conformance", conformance)) if value]
    of_packages = Selection(
        accounts,
        project.strip(),
        states,
        text=q,
        since=start,
        until=end,
        dated=years(dated_since, dated_until),
    )
    return replace(of_packages, format=format, where=where, modified=modified, collection=collection.strip())


def _condition(
    condition: Annotated[
        Condition | Literal[""], Query(description="Only archived packages in this condition.")
    ] = "",
) -> Condition | None:
    return Condition(condition) if condition else None


def _scope(account: str = "", person: str = "", since: Since = "", until: Until = "") -> Scope:
    return Scope(account, person.strip(), since, until)


Selected = Annotated[Selection, Depends(_selection)]
InCondition = Annotated[Condition | None, Depends(_condition)]
Scoped = Annotated[Scope, Depends(_scope)]
