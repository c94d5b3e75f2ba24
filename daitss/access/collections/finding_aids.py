"""Importing and exporting finding aids."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.access.actor import Actor, Right
from daitss.archive import Archive
from daitss.catalog.collections import contents, units
from daitss.isolation import Bounds, Sandbox, SandboxFailed
from daitss.jobs.scratch import scratch_folder
from daitss.model import UsageError
from daitss.model.hierarchy import AUDIENCE, INTERNAL, FindingAid, hierarchy_ieid, new_id, with_fields
from daitss.reports.wording import counted, size_in_words
from daitss.sip.finding_aids.reading import LARGEST_FINDING_AID, read_finding_aid
from daitss.sip.finding_aids.writing import PackageLink, write_finding_aid
from daitss.workflows.collections.importing import Revision, revise

from . import lookup
from .arranging import record_change

_READING_SECONDS = 300


@dataclass(frozen=True)
class Change:
    id: str
    title: str
    change: str
    """added, updated, reordered or removed."""
    fields: Sequence[str] = ()
    """What differs in one that is updated."""


@dataclass(frozen=True)
class Imported:
    account: str
    revision: Revision
    warnings: Sequence[str]
    """What a person should look at."""
    job: int | None
    """The job that stores the changes. None if there were none, or it was only a trial."""

    def changes(self, *kinds: str) -> list[Change]:
        """Of these kinds, or else of all, with those that replace something first."""
        before = self.revision.before
        return [
            Change(unit.id, unit.label, kind, before[unit.id].differences(unit) if kind == "updated" else ())
            for kind in kinds or ("updated", "removed", "reordered", "added")
            for unit in getattr(self.revision, kind)
        ]

    @property
    def summary(self) -> str:
        revision = self.revision
        counts = {name: len(getattr(revision, name)) for name in ("added", "updated", "reordered", "removed")}
        changes = ", ".join(f"{number:,} {name}" for name, number in counts.items() if number)
        return f"{counted(revision.components, 'collection')}: {changes or 'no change'}."


def import_finding_aid(
    actor: Actor, content: Iterable[bytes], account: str, id: str = "", parent: str = "", trial: bool = False
) -> Imported:
    """Make its hierarchy, or bring that of an earlier import up to date. It is all or nothing.

    `id` is the collection that it describes, if that is not to be told from the finding aid. None of
    `content` is asked for unless the person may deposit.
    """
    with actor.archive.transaction() as session:
        account = actor.account(session, account, Right.DEPOSIT).code
    aid = _read(actor.archive, content, account)
    with actor.archive.transaction() as session:
        units.lock(session, account)
        parent = parent.strip() and lookup.collection(actor, session, parent, account)[1].id
        id = id.strip() and next(
            (each.id for _, each in units.named(session, [account], new_id(id))), new_id(id)
        )
        holding = contents.directly_in(session, account)
        revision = revise(units.of_account(session, account), holding, aid.components, id, parent)
        done = Imported(account, revision, [*aid.warnings, *_remarks(revision)], None)
        if trial or not revision.changes:
            return done
        units.remove(session, account, [each.id for each in revision.removed])
        units.save(session, account, [*revision.added, *revision.updated, *revision.reordered])
        note = f"Imported a finding aid as {revision.top.id}. {done.summary}"
        changed = record_change(actor, session, account, revision.top, "import finding aid", note)
    return Imported(account, revision, done.warnings, changed.job)


def _read(archive: Archive, content: Iterable[bytes], account: str) -> FindingAid:
    with scratch_folder(archive.home.work, hierarchy_ieid(account)) as folder:
        path = Path(folder, "finding-aid.xml")
        with path.open("wb") as file:
            for chunk in content:
                if file.tell() + len(chunk) > LARGEST_FINDING_AID:
                    most = size_in_words(LARGEST_FINDING_AID)
                    raise UsageError(f"A finding aid may have up to {most}. Divide it into several.")
                file.write(chunk)
            if not file.tell():
                raise UsageError("The finding aid is empty. Choose a file in EAD 2002 or EAD3.")
        # One of its own, since the web server's threads cannot share the archive's.
        with Sandbox(Bounds.of(archive.config)) as sandbox:
            try:
                return sandbox.call(read_finding_aid, path, seconds=_READING_SECONDS, reads=[folder])
            except SandboxFailed as failure:
                raise UsageError(f"The reader of the finding aid {failure}. Export it again.") from failure


def _remarks(revision: Revision) -> Iterator[str]:
    for unit in revision.kept:
        yield f'"{unit.label}" ({unit.id}) is no longer in the finding aid. It stays, since it is not empty.'
    for old, new in revision.retitled:
        yield f'"{old.label}" ({old.id}) is now "{new.label}", and keeps its packages. Check that this is so.'


def import_record(done: Imported) -> dict[str, object]:
    revision = done.revision
    return {
        "id": revision.top.id,
        "title": revision.top.label,
        "account": done.account,
        "collections": revision.components,
        **{
            name: len(getattr(revision, name))
            for name in ("added", "updated", "reordered", "removed", "kept")
        },
        "changes": [vars(each) for each in done.changes()],
        "warnings": done.warnings,
    }


def export_finding_aid(actor: Actor, id: str, account: str = "") -> Iterator[str]:
    """The collection and all below it in EAD 2002, in pieces, with a link to each package."""
    settings = actor.archive.settings
    links = defaultdict(list)
    with actor.archive.transaction() as session:
        account, top = lookup.collection(actor, session, id, account)
        tree = units.below(session, account, top.id)
        if any(each.is_internal for each in units.trail(session, account, top.parent)):
            marked = replace(top, fields=with_fields(top.fields, [(AUDIENCE, INTERNAL)]))
            tree = [marked if each.id == top.id else each for each in tree]
        for holder, ieid, uri, title in contents.links(session, account, (each.id for each in tree)):
            address = f"{settings.web.public_url}/packages/{ieid}" if settings.web.public_url else uri
            links[holder].append(PackageLink(ieid, address, title))
        actor.log(session, "export finding aid", account, top.id)
    return write_finding_aid(tree, links, settings.archive.name)
