"""The tables of a database in a package. While its access copy is being made, each answer is 202."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from daitss.access.holdings import tables
from daitss.model import Refused
from daitss.plugin import ColumnOutline, Definition
from daitss.web.authentication import ApiActor
from daitss.web.queries import Limit, Start
from daitss.web.rendering import answer
from daitss.web.tables import InColumn, Number, Words, not_ready, saved

router = APIRouter(prefix="/packages/{ieid}/access-copies/{file_id}/tables", tags=["access copies"])

_BYTES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}
}


class DatabaseTable(BaseModel):
    number: int
    name: str
    description: str
    rows: int
    matches: int | None = Field(description="With q, the rows that have the words. Counting stops at 1,001.")
    columns: list[ColumnOutline]
    definitions: list[Definition] = Field(description="Its keys, checks and triggers.")


class DatabaseOutline(BaseModel):
    name: str
    product: str
    description: str
    note: str = Field(description="What the copy leaves out.")
    tables: list[DatabaseTable]
    definitions: list[Definition] = Field(description="Its views and routines.")


class LargeValue(BaseModel):
    bytes: int
    beginning: str = Field(description="Of a text.")


class ValueElsewhere(BaseModel):
    file: str = Field(description="The file that holds it, as the database names that.")


class TableRow(BaseModel):
    number: int
    values: list[str | LargeValue | ValueElsewhere | None] = Field(
        description="A short binary value is hexadecimal."
    )


class TableRows(BaseModel):
    rows: list[TableRow]
    more: bool


@router.get("", response_model=DatabaseOutline)
def list_tables(actor: ApiActor, ieid: str, file_id: str, q: Words = "") -> Response:
    """Its tables, keys and views. While its copy is being made, the status is 202."""
    if (found := tables.database(actor, ieid, file_id)).is_preparing:
        return not_ready()
    if not (outline := found.outline):
        raise Refused(f"The file cannot be shown. {found.shown.note}")
    matches = tables.matches(found, q) if q.strip() else {}
    listed = [
        {
            "number": each.number,
            "rows": each.rows,
            "matches": matches.get(each.number),
            **asdict(each.outline),
        }
        for each in outline.tables
    ]
    known = {"name": outline.name, "product": outline.product, "description": outline.description}
    definitions = list(map(asdict, outline.definitions))
    return answer({**known, "note": found.shown.note, "tables": listed, "definitions": definitions})


@router.get("/{table}/rows", response_model=TableRows)
def list_table_rows(
    actor: ApiActor,
    ieid: str,
    file_id: str,
    table: Number,
    q: Words = "",
    column: InColumn = 0,
    start: Start = 0,
    limit: Limit = 100,
) -> Response:
    if (found := tables.database(actor, ieid, file_id)).is_preparing:
        return not_ready()
    listed = tables.rows(found, table, q, column, start, limit)
    rows = [{"number": row.number, "values": list(map(_value, row.cells))} for row in listed.rows]
    return answer({"rows": rows, "more": listed.more})


def _value(cell: Any) -> object:
    if isinstance(cell, tables.Elsewhere):
        return {"file": cell.file}
    return (
        cell if cell is None or isinstance(cell, str) else {"bytes": cell.size, "beginning": cell.beginning}
    )


@router.get("/{table}/csv", response_class=Response, responses=_BYTES)
def get_table_as_csv(
    actor: ApiActor, ieid: str, file_id: str, table: Number, q: Words = "", column: InColumn = 0
) -> Response:
    """All the rows, or those that have the words."""
    found = tables.database(actor, ieid, file_id)
    return not_ready() if found.is_preparing else saved(tables.csv(actor, found, table, q, column))


@router.get("/{table}/rows/{row}/values/{column}", response_class=Response, responses=_BYTES)
def get_table_value(
    actor: ApiActor, ieid: str, file_id: str, table: Number, row: Number, column: Number
) -> Response:
    """One whole value, however large: its bytes, or its text in UTF-8."""
    found = tables.database(actor, ieid, file_id)
    return not_ready() if found.is_preparing else saved(tables.value(found, table, row, column))
