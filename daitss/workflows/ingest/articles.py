"""What ingest adds for an article, whose text may come at one time and its figures at another."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from daitss import disk
from daitss.config.policy import Policy
from daitss.isolation import SandboxFailed
from daitss.jobs.job_context import JobContext
from daitss.model import FileRecord, Identifier, Origin, Package, Problem, RightsStatement, Role, Unavailable
from daitss.model.arrival import Arrival
from daitss.model.rights import is_embargo, with_statements
from daitss.sip.journals.likeness import doubt_about_update
from daitss.sip.journals.linking import as_last_sent, is_made_good, is_text, links_in_package, marked
from daitss.sip.journals.quality import applied_once_normalized
from daitss.sip.profiles.schematron import rules_in
from daitss.workflows.dissemination import fetching
from daitss.workflows.journals import WorkflowJournal
from daitss.workflows.preprocessing import intake

from .article_doubts import doubts
from .draft import Draft
from .merging import Merged
from .policy_checks import enforce_preservation_policy
from .preservation import preserve_files

T = TypeVar("T")
_SECONDS = 600
_OF_A_CONVERSION = ("preservation-failed", "unresolved-reference")


def text_of(package: Package) -> FileRecord | None:
    """The article's text, if the package is an article. Of several, the newest."""
    return next((file for file in reversed(package.stored_files) if is_text(file.description)), None)


def completed(job: JobContext[WorkflowJournal], merged: Merged, text: FileRecord) -> Draft:
    """An updated article with its references followed again, and its derivatives made of all that it has."""
    stored = fetching.fetch(job, fetching.archived(job))
    policy = job.archive.policy_of(stored.package.agreement.account)
    arrival = Arrival.from_json(intake.receipt_in(job.workspace.folder).arrival)
    new = {file.id for file in merged.put_in}
    if not arrival.update and (earlier := text_of(stored.package)):
        texts = [stored.locate(earlier), merged.draft.locate(text)]
        doubt = _confined(job, texts, doubt_about_update, *texts, policy.profile) if text.id in new else ""
        came_late = bool(arrival.article and not arrival.article.text)
        if errors := list(doubts(job.ieid, merged, text, doubt, came_late)):
            return merged.draft.adding(errors=errors)
    draft = _linked(job, _in_one_folder(stored, merged.draft), text, new.union(merged.replaced), policy)
    trail, place = stored.package.collections, draft.package.collections
    if not arrival.collection and [each.id for each in trail[: len(place)]] == [each.id for each in place]:
        draft = draft.changed(collections=trail)  # A text that names only its journal stays in its issue.
    draft = preserve_files(job, draft, keep=policy.normalized == "keep")
    return enforce_preservation_policy(
        job, held_to_rules(job, draft, policy) if text.id in new else draft, policy
    )


def held_to_rules(job: JobContext[WorkflowJournal], draft: Draft, policy: Policy) -> Draft:
    """With what the account's Schematron rules say of an article that did not come in JATS."""
    profile, folder = policy.profile, job.archive.home.schemas
    if not ((rules := rules_in(profile, folder)) and (text := text_of(draft.package))):
        return draft
    made = (file for file in draft.package.stored_files if file.source == text.id)
    jats = [
        draft.locate(file) for file in made if file.role is Role.NORMALIZED and file.path.endswith(".xml")
    ]
    reads = [draft.locate(text), *jats, *(each.path.resolve() for each in rules)]
    errors, warnings, events = _confined(
        job, reads, applied_once_normalized, text.path, draft.locate(text), jats, profile, folder
    )
    return draft.adding(events, warnings, errors)


def _confined(
    job: JobContext[WorkflowJournal], reads: list[Path], function: Callable[..., T], *arguments: object
) -> T:
    try:
        return job.archive.sandbox.call(function, *arguments, seconds=_SECONDS, reads=reads)
    except SandboxFailed as failure:
        raise Unavailable(f"The reader of the article {failure}. Check the free memory.") from failure


def _in_one_folder(stored: Draft, merged: Draft) -> Draft:
    """Files that refer to each other by relative paths must lie as they will in a DIP."""
    files, new = merged.package.stored_files, merged.on_disk or frozenset()
    staying = {file.id for file in files}
    for file in (each for each in stored.package.stored_files if each.id not in staying):
        disk.remove(stored.locate(file))
    places = {id: path for id, path in stored.elsewhere.items() if id in staying}
    for file in (each for each in files if each.id in new):
        if file.origin is Origin.DEPOSITOR:
            (target := stored.root / file.path).parent.mkdir(parents=True, exist_ok=True)
            disk.remove(target)  # An emptied folder may have had the name.
            disk.copy(merged.locate(file), target)
        else:
            places[file.id] = merged.locate(file)
    return replace(merged, root=stored.root, elsewhere=places, on_disk=None)


def _linked(
    job: JobContext[WorkflowJournal], draft: Draft, text: FileRecord, sent: set[str], policy: Policy
) -> Draft:
    """`sent` has the ids of the files that the update brought, changed or not."""
    own = [file for file in draft.package.stored_files if file.origin is Origin.DEPOSITOR]
    paths = [file.path for file in own]
    links = _confined(
        job, [draft.root], links_in_package, text.path, draft.locate(text), paths, policy.profile
    )
    earlier = {file.path: file.description.identifiers for file in own if file.description}
    marks = as_last_sent(
        links.marks, earlier, {file.path for file in own if file.id in sent}, text.id in sent
    )

    embargoes: dict[Identifier, list[RightsStatement]] = defaultdict(list)
    for description in filter(None, (file.description for file in draft.package.files)):
        for mark in description.identifiers:
            embargoes[mark] += filter(is_embargo, description.rights)

    def with_marks(file: FileRecord) -> FileRecord:
        if file.superseded or file.origin is not Origin.DEPOSITOR:
            return file
        described = marked(file.description, marks.get(file.path, ()))
        # Otherwise a closed figure would be open again once it had been corrected in another format.
        closing = [each for mark in marks.get(file.path, ()) for each in embargoes[mark] if file.id in sent]
        return replace(file, description=with_statements(described, closing) if described else None)

    def is_outdated(warning: Problem) -> bool:
        return is_made_good(warning, paths) or (
            warning.file == text.path and warning.code in _OF_A_CONVERSION
        )

    package = draft.package
    lasting = tuple(each for each in package.warnings if not is_outdated(each))
    return draft.changed(files=tuple(map(with_marks, package.files)), warnings=lasting).adding(
        warnings=links.missing
    )
