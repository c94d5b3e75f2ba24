"""Packages as BagIt bags or E-ARK AIPs, for another system. Like `get`, it writes to no store."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from daitss import disk
from daitss.access.actor import Actor, Right
from daitss.access.collections import lookup
from daitss.aip.as_sent import AsSent
from daitss.aip.export import RECORDS, write_records
from daitss.aip.export.contents import Contents
from daitss.aip.export.records import digest_of
from daitss.catalog.holdings import packages, search
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import job_queue
from daitss.jobs import outbox, scratch
from daitss.model import (
    Agent,
    DaitssError,
    Description,
    Event,
    EventType,
    Outcome,
    Package,
    Problem,
    Refused,
    RightsStatement,
    State,
    Unavailable,
)
from daitss.model.export import SCRATCH_PREFIX, ExportFormat
from daitss.model.package import DESCRIPTOR
from daitss.model.provenance import DAITSS, now
from daitss.model.rights import is_embargo, statement_from_json, with_statements
from daitss.reports.wording import size_in_words
from daitss.workflows.collections import placing
from daitss.workflows.journals import RightsJournal
from daitss.workflows.steps import Step

from . import export_folder, local_copy, retrieval
from .retrieval import Cause, Missing

_ELSEWHERE = "and was left as it is. Remove it, or choose another --out."


@dataclass(frozen=True)
class Exported:
    name: str
    """The IEID or, if no package is so called, what was asked for."""
    folder: Path | None = None
    """None if nothing was written."""
    contents: Contents | None = None
    missing: Sequence[Missing] = ()
    errors: Sequence[Problem] = ()
    """Why nothing was written."""
    notes: Sequence[Problem] = ()
    was_there: bool = False
    """Whether an earlier run had written it, and it was only verified."""

    @property
    def outcome(self) -> str:
        return "failed" if self.errors else "partial" if self.missing else "exported"


def exportable(actor: Actor, collection: str, account: str) -> list[str]:
    """The IEIDs of the archived packages in a collection and all below it, or else in the account."""
    with actor.archive.transaction() as session:
        if collection:
            code, unit = lookup.collection(actor, session, collection, account, Right.DISSEMINATE)
            collection = unit.id
        else:
            code = actor.account(session, account, Right.DISSEMINATE).code
        chosen = Selection(accounts=[code], states=[State.ARCHIVED], collection=collection)
        return [holding.ieid for holding in search.holdings(session, chosen)]


def export_all(actor: Actor, names: Sequence[str], format: ExportFormat, out: Path) -> Iterator[Exported]:
    """Write `out/IEID/` for each. A folder has its name only once all of it is on the disk."""
    actor.require_operator()
    local_copy.prepare_folder(out, SCRATCH_PREFIX)
    with export_folder.in_use(out):
        yield from _export_each(actor, names, format, out)
    outbox.send_due(actor.archive)  # Notices of lost files, since no daemon may be running to send them.


def _export_each(actor: Actor, names: Sequence[str], format: ExportFormat, out: Path) -> Iterator[Exported]:
    done = set()
    for name in names:
        try:
            holding = retrieval.readable(actor, name, None)
            name = holding.ieid
            if name not in done:
                done.add(name)
                yield _export(actor, holding, format, out)
        except DaitssError as error:
            code = "unavailable" if isinstance(error, Unavailable) else "refused"
            yield Exported(name, errors=[Problem(code, str(error))])
        except OSError as error:
            message = f"It cannot be written to {out}: {error.strerror}. Mend that, and run this again."
            yield Exported(name, errors=[Problem(Cause.UNWRITABLE, message)])


@contextmanager
def download(actor: Actor, name: str, format: ExportFormat) -> Iterator[tuple[Exported, AsSent]]:
    """One package, which is in work/ until the block ends, with its files' dates by their paths there."""
    holding, work = retrieval.readable(actor, name, None), actor.archive.home.work
    if holding.bytes > shutil.disk_usage(work).free:
        raise Unavailable(f"work/ has no room for {size_in_words(holding.bytes)}. Use `daitss export`.")
    # A withdrawal removes whatever in work/ begins with the IEID.
    with scratch.scratch_folder(work, holding.ieid) as folder:
        yield _assemble(actor, holding, format, folder)


def _export(actor: Actor, holding: Holding, format: ExportFormat, out: Path) -> Exported:
    target = out / holding.ieid
    earlier = _earlier_export(target, holding, format) if os.path.lexists(target) else None
    with scratch.scratch_folder(out, SCRATCH_PREFIX) as folder:
        if earlier and _is_up_to_date(actor, earlier, target, folder / "records"):
            with actor.archive.transaction() as session:
                note = f"Verified the earlier export of version {holding.version} as {format.label}"
                actor.log(session, "export", holding.account, holding.ieid, note)
            return Exported(holding.ieid, target, earlier, was_there=True)
        made, as_sent = _assemble(actor, holding, format, folder)
        assert made.folder and made.contents
        # The earlier one may hold the last copy of a file that the stores have lost since.
        if earlier and made.missing and set(earlier.sha256.values()) - set(made.contents.sha256.values()):
            raise Refused(f"{target} has files that cannot be had from the stores now, {_ELSEWHERE}")
        notes = as_sent.restore_files(made.folder, as_sent.files)
        disk.sync_trees([made.folder])
        if earlier:
            target.rename(folder / "outdated")
        made.folder.rename(target)
        disk.sync(out)
    return replace(made, folder=target, notes=notes)


def _assemble(actor: Actor, holding: Holding, format: ExportFormat, folder: Path) -> tuple[Exported, AsSent]:
    stored, laid_out = folder / "stored", folder / holding.ieid
    stored.mkdir()
    package = _as_it_stands(actor, holding.ieid)
    fetched = retrieval.fetch(actor, holding, (), package.version, stored, "export")
    if not set(fetched.files) - {DESCRIPTOR}:
        raise retrieval.nothing_to_send(fetched)
    folders = tuple(each.partition("/")[2] for each in fetched.empty_folders)
    package, lacking = (
        replace(package, empty_folders=folders),
        {m.location: m.message for m in fetched.missing},
    )
    archive = actor.archive.settings.archive.name
    contents = Contents.of(package, format, archive, actor.person.email, now(), lacking)
    for file, path in contents.files_of(package):
        (laid_out / path).parent.mkdir(parents=True, exist_ok=True)
        (stored / file.location).rename(laid_out / path)
    for path in contents.empty_folders.values():
        (laid_out / path).mkdir(parents=True, exist_ok=True)
    write_records(_leaving(package, contents), contents, laid_out)
    as_sent = AsSent({path: file for file, path in contents.files_of(package)})
    return Exported(holding.ieid, laid_out, contents, fetched.missing), as_sent


def _as_it_stands(actor: Actor, ieid: str) -> Package:
    """From the catalog, which also has the events since the newest version, and today's collections."""
    with actor.archive.transaction() as session:
        package = placing.up_to_date(session, packages.whole(session, ieid))
        awaited = job_queue.unfinished(session, ieid=ieid, steps=[Step.RIGHTS])
    # An embargo closes content from the moment that it is asked for, though a store may keep it waiting.
    for journal in map(RightsJournal.of, awaited):
        if closing := list(filter(is_embargo, map(statement_from_json, journal.added))):
            package = _with_embargoes(package, closing, journal.files)
    return package


def _with_embargoes(package: Package, added: Sequence[RightsStatement], ids: Sequence[str]) -> Package:
    if not ids:
        return replace(package, description=with_statements(package.description, added))
    files = (
        replace(file, description=with_statements(file.description or Description(), added))
        if file.id in ids
        else file
        for file in package.files
    )
    return replace(package, files=tuple(files))


def _leaving(package: Package, contents: Contents) -> Package:
    """With the event of this export, which only the export has. The archive's log has it as an act."""
    event = Event(
        EventType.DISSEMINATION,
        Outcome.WARNING if contents.missing else Outcome.SUCCESS,
        f"Exported from {contents.archive} as {contents.format.label}.",
        agents=(DAITSS, Agent(contents.by, kind="person")),
        time=contents.time,
        id=hashlib.sha256(f"{package.ieid} {contents.time.isoformat()}".encode()).hexdigest()[:32],
    )
    return replace(package, events=(*package.events, event))


def _files_in(folder: Path) -> set[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return {str(path.relative_to(folder)) for path in paths}


def _earlier_export(target: Path, holding: Holding, format: ExportFormat) -> Contents:
    """Raises Refused unless replacing the folder would lose nothing that anyone put there."""
    earlier = None if target.is_symlink() else Contents.found_in(target)
    if not earlier or (earlier.ieid, earlier.format) != (holding.ieid, format):
        raise Refused(f"{target} is not an export of it as {format.label}, {_ELSEWHERE}")
    digests = {path: earlier.sha256[id] for id, path in earlier.files.items()}
    for path in sorted(_files_in(target) - RECORDS):
        if path not in digests or not (target / path).is_file() or digest_of(target / path) != digests[path]:
            raise Refused(f"{target} has changed since it was exported (at {path}), {_ELSEWHERE}")
    return earlier


def _is_up_to_date(actor: Actor, earlier: Contents, target: Path, trial: Path) -> bool:
    """Whether it is whole, and is what an export at its time would be of the package as it is now."""
    package = replace(_as_it_stands(actor, earlier.ieid), empty_folders=tuple(earlier.empty_folders))
    if earlier != Contents.of(package, earlier.format, earlier.archive, earlier.by, earlier.time, {}):
        return False
    write_records(_leaving(package, earlier), earlier, trial)
    records = _files_in(trial)
    return _files_in(target) == {*records, *earlier.files.values()} and all(
        digest_of(trial / path) == digest_of(target / path) for path in records
    )
