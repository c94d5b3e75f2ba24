"""The versions of a package: what each changed, and who changed it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

from daitss.access.actor import Actor, NotFound
from daitss.catalog.holdings import events, files
from daitss.model import FileRecord, Origin
from daitss.model.history import Change, history

from .conditions import AssessedHolding, assessed
from .file_records import records_at
from .package_lookup import archived_holding


@dataclass(frozen=True)
class Versions:
    holding: AssessedHolding
    changes: Sequence[Change]
    """The oldest first."""
    erased: Sequence[FileRecord]
    """The record that remains of each erased file, without those of its derivatives."""
    erasable: Mapping[str, str]
    """By its path, the id of each file of the depositor's that only earlier versions hold."""


def list_versions(actor: Actor, ieid: str) -> Versions:
    with actor.archive.transaction() as session:
        [holding] = assessed(actor, session, [actor.holding(session, ieid)])
        records, told = files.of_package(session, holding.ieid), events.of_package(session, holding.ieid)
    # A tombstone has no earlier versions.
    changes = [] if holding.withdrawal else history(holding.version, records, told)
    own = [file for file in records if not file.source]
    earlier = (
        file for file in own if file.superseded and not file.erased and file.origin is Origin.DEPOSITOR
    )
    return Versions(holding, changes, [file for file in own if file.erased], {f.path: f.id for f in earlier})


class FileInVersions(NamedTuple):
    holding: AssessedHolding
    file: FileRecord
    at_its_place: list[FileRecord]
    """All that has had its path in any version, itself too."""
    twins: list[FileRecord]
    """The files elsewhere that have the same bytes as one of those, and so cannot outlive it."""


def file_in_versions(actor: Actor, ieid: str, file_id: str) -> FileInVersions:
    """What a person must know before they remove or erase a file."""
    with actor.archive.transaction() as session:
        [holding] = assessed(actor, session, [archived_holding(actor, session, ieid, None)])
        records = [file for file in files.of_package(session, holding.ieid) if not file.erased]
    if not (file := next((each for each in records if each.id == file_id), None)):
        raise NotFound(f"{holding.ieid} has no such file. Choose it from the package's list of files.")
    alike = records_at(holding.ieid, records, [file.location])
    digests = {each.sha256 for each in alike if each.size}
    twins = [
        one for one in records if one.sha256 in digests and one.location != file.location and not one.source
    ]
    return FileInVersions(holding, file, alike, twins)


def version_record(change: Change) -> dict[str, object]:
    return asdict(change)
