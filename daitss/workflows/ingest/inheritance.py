"""Ties what an earlier repository recorded to the package's files, and records that it was taken over."""

from dataclasses import replace

from daitss.model import Event, EventType, FileRecord, Origin, Outcome, printable
from daitss.model import inheritance as measure
from daitss.model.inheritance import Inheritance
from daitss.reports.wording import counted

from .draft import Draft


def with_inheritance(draft: Draft, inheritance: Inheritance | None) -> Draft:
    """Call it once the files have been examined, and so have their records."""
    if not inheritance:
        return draft
    ids = {file.location: file.id for file in draft.package.files}

    def tied(event: Event) -> Event:
        files, outputs = (tuple(ids[each] for each in some) for some in (event.files, event.outputs))
        return replace(event, files=files, outputs=outputs)

    def marked(file: FileRecord) -> FileRecord:
        if not (made := inheritance.derivations.get(file.location)):
            return file
        sources = tuple(ids[each] for each in made.sources if each in ids)
        if len(sources) == 1:
            return replace(file, derived_as=printable(made.kind), derived_from=sources[0])
        return replace(file, derived_as=printable(made.kind), possible_sources=sources)

    events = (tied(event) if event.stated_in else event for event in draft.package.events)
    draft = draft.changed(files=tuple(map(marked, draft.package.files)), events=tuple(events))
    return draft.adding([_transfer(draft, inheritance)])


def _transfer(draft: Draft, came: Inheritance) -> Event:
    kept = [
        file.size
        for file in draft.package.files
        if file.origin is Origin.DEPOSITOR or file.path.startswith(f"{came.folder}/")
    ]
    notes = [f"Verified {counted(came.verified, 'file')} against its own record."]
    if came.unverified:
        notes.append(f"That has no checksum for {counted(came.unverified, 'file')} of content.")
    if (paperwork := came.files - came.verified - came.unverified) > 0:
        notes.append(
            f"Its own records, logs and packaging, {counted(paperwork, 'file')}, are not verified so."
        )
    if came.missing:
        notes.append(f"It lists {counted(came.missing, 'file')} that did not come.")
    if came.unread:
        notes.append(f"{counted(came.unread, 'record')} of it could not be read.")
    return Event(
        EventType.TRANSFER,
        Outcome.WARNING if came.unverified or came.missing or came.unread else Outcome.SUCCESS,
        f"Took over {came.identifier} from {came.system}.",
        " ".join(notes),
        measures={
            measure.SYSTEM: came.system,
            measure.IDENTIFIER: came.identifier,
            measure.FILES_OFFERED: came.files,
            measure.BYTES_OFFERED: came.bytes,
            measure.FILES_KEPT: len(kept),
            measure.BYTES_KEPT: sum(kept),
            measure.VERIFIED: came.verified,
            measure.UNVERIFIED: came.unverified,
            measure.MISSING: came.missing,
            measure.UNREAD: came.unread,
            measure.FINGERPRINT: came.fingerprint,
        },
    )
