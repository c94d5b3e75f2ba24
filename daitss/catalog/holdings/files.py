"""The files and representations of each package's newest version."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from sqlalchemy import Row, delete, exists, func, insert, select

from daitss.catalog.connection import Session
from daitss.catalog.planning import format_counts
from daitss.catalog.tables import files, representations
from daitss.model import (
    BitstreamRecord,
    Conformance,
    FileRecord,
    Finding,
    Format,
    IngestLevel,
    Inhibitor,
    Origin,
    Package,
    PreservationLevel,
    Reference,
    ReferenceKind,
    Role,
    Severity,
    Status,
    Verdict,
    unescape_name,
)

from . import descriptions
from .columns import NAME, UNCHANGED, WITHDRAWAL, Columns, Conversion, by_column

_ROWS_AT_ONCE = 1000


def without_zone(time: datetime) -> datetime:
    """A time as the column `modified` holds it. One whose zone is unknown is compared as it reads."""
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


_CONVERSIONS = {
    "path": NAME,
    "stated_mime": NAME,
    "group": NAME,
    "role": Conversion(str, Role),
    "preservation_level": Conversion(str, PreservationLevel),
    "modified": Conversion(without_zone, lambda time: time.replace(tzinfo=UTC)),
    "original_name": Conversion(bytes.hex, bytes.fromhex),
    "description": descriptions.AS_JSON,
    "erased": WITHDRAWAL,
    "possible_sources": Conversion(list, tuple),
    # The archive makes these itself, so no time is spent on looking for characters to escape.
    **dict.fromkeys(("id", "sha256", "md5", "source", "made_by"), UNCHANGED),
}
"""By field, for each that is not plain text or a number. A time needs one too, unless it has a column."""

# A field that no query needs has no column. It is a key of the JSON in `details`, so it needs no migration,
# and the key is left out while the field has its default.
_IN_DETAILS = {
    field.name: field.default
    for field in fields(FileRecord)
    if field.name not in files.c and field.name != "verdict"
}
_COLUMNS = Columns((field.name for field in fields(FileRecord) if field.name in files.c), _CONVERSIONS)
_DETAILS = Columns(_IN_DETAILS, _CONVERSIONS)


def _row(ieid: str, position: int, file: FileRecord) -> dict[str, object]:
    row = {"ieid": ieid, "position": position, **_COLUMNS.write(file), **_verdict_columns(file.verdict)}
    for name, value in _DETAILS.write(file).items():
        if getattr(file, name) != _IN_DETAILS[name]:
            row["details"][name] = value
    if file.modified and not file.modified.tzinfo:
        row["details"]["zone_unknown"] = True
    return row


def record_of(row: Row[Any]) -> FileRecord:
    """From a row with every column of `files`."""
    values = by_column(row)
    stated = _COLUMNS.read(values) | _DETAILS.read(values["details"])
    if "zone_unknown" in values["details"]:
        stated["modified"] = values["modified"]
    return FileRecord(**stated, verdict=_verdict_of(values))


def _verdict_columns(verdict: Verdict) -> dict[str, Any]:
    details = {
        "basis": verdict.basis,
        "purported": verdict.purported,
        "findings": [[each.code, each.severity, each.message, each.offset] for each in verdict.findings],
        "inhibitors": [[each.kind, each.target] for each in verdict.inhibitors],
        "references": [[each.kind, each.target, each.name] for each in verdict.references],
        "conformance": [[each.claim, each.result, each.by, each.note] for each in verdict.conformance],
        "signature_puid": verdict.signature_puid,
    }
    return {
        "puid": verdict.format.puid,
        "format": verdict.format.name,
        "format_version": verdict.format.version,
        "mime": verdict.format.mime,
        "validator": verdict.validator,
        "status": verdict.status,
        "ingest_level": int(verdict.ingest_level),
        "metadata": dict(verdict.metadata),
        # Each is one flat object, so that a search can test it just as it tests `metadata`.
        "bitstreams": [{**stream.metadata, "kind": stream.kind} for stream in verdict.bitstreams],
        "details": {key: value for key, value in details.items() if value},
    }


def _verdict_of(row: Mapping[str, Any]) -> Verdict:
    details = row["details"]
    return Verdict(
        Format(row["format"], row["puid"], row["format_version"], row["mime"]),
        Status(row["status"]),
        IngestLevel(row["ingest_level"]),
        details.get("basis", ""),
        row["validator"],
        details.get("purported", ""),
        tuple(Finding(code, Severity(level), *rest) for code, level, *rest in details.get("findings", ())),
        row["metadata"],
        tuple(BitstreamRecord(stream.pop("kind"), stream) for stream in row["bitstreams"]),
        tuple(Inhibitor(*each) for each in details.get("inhibitors", ())),
        tuple(Reference(ReferenceKind(kind), *rest) for kind, *rest in details.get("references", ())),
        tuple(Conformance(*each) for each in details.get("conformance", ())),
        details.get("signature_puid"),
    )


def replace(session: Session, package: Package) -> None:
    """Enter a version's files in place of the last version's. Rows are made in batches, to bound memory."""
    for table in (files, representations):
        session.execute(delete(table).where(table.c.ieid == package.ieid))
    rows = (_row(package.ieid, position, file) for position, file in enumerate(package.files))
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        session.execute(insert(files), some)
    format_counts.update(session, package.ieid)
    for each in package.representations:
        members = [file.id for file in each.files]
        session.execute(insert(representations), {"ieid": package.ieid, "name": each.name, "files": members})


def of_package(session: Session, ieid: str, start: int = 0, most: int | None = None) -> list[FileRecord]:
    wanted = (
        select(files).where(files.c.ieid == ieid, files.c.position >= start).order_by("position").limit(most)
    )
    with session.execute(wanted, execution_options={"yield_per": _ROWS_AT_ONCE}) as rows:
        return [record_of(row) for row in rows]


def from_depositor(session: Session, ieid: str) -> tuple[int, int]:
    """The number and the bytes of the depositor's own files in the newest version."""
    own = files.c.role.in_([role for role in Role if role.origin is Origin.DEPOSITOR])
    wanted = select(func.count(), func.coalesce(func.sum(files.c.size), 0)).where(files.c.ieid == ieid, own)
    count, size = session.execute(wanted.where(~files.c.superseded, ~files.c.details.has_key("erased"))).one()
    return count, int(size)


def generated_in(session: Session, ieids: Collection[str], folder: str) -> list[str]:
    """The paths, below this folder, of what the archive set aside there in any of these packages."""
    inside = files.c.role == Role.GENERATED, files.c.path.startswith(f"{folder}/", autoescape=True)
    paths = session.scalars(select(files.c.path).where(files.c.ieid.in_(ieids), *inside).distinct())
    return sorted(unescape_name(path).removeprefix(f"{folder}/") for path in paths)


def with_rights(session: Session, ieid: str) -> list[FileRecord]:
    """Those that have rights statements of their own, in any version."""
    stated = files.c.details["description"]["rights"].astext != "[]"
    wanted = select(files).where(files.c.ieid == ieid, stated).order_by("position")
    return [record_of(row) for row in session.execute(wanted)]


def any_erased(session: Session, ieid: str) -> bool:
    return bool(
        session.scalar(select(exists().where(files.c.ieid == ieid, files.c.details.has_key("erased"))))
    )


def representations_of(session: Session, ieid: str) -> dict[str, list[str]]:
    """The ids of the files in each representation, the original first."""
    table = representations.c
    wanted = (
        select(table.name, table.files).where(table.ieid == ieid).order_by(table.name != "original", "name")
    )
    return {row.name: row.files for row in session.execute(wanted)}
