"""Uploads that go on where they stopped. Each is its sender's alone, until it becomes a deposit."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from daitss.access.actor import Actor, NotFound
from daitss.jobs.workspace import Workspace
from daitss.model import Refused, UsageError, printable
from daitss.model.submission import Claim, FileDetails
from daitss.reports.wording import counted, size_in_words
from daitss.workflows.preprocessing import partial_uploads
from daitss.workflows.preprocessing.partial_uploads import KEPT_FOR, PartialUpload, Plan, PlannedFile

from . import uploads
from .deposit_form import DepositForm, check
from .upload_paths import Paths

LARGEST_PIECE = 64 << 20
_MOST_UNFINISHED = 20
_MOST_NAMED = 3
# A descriptor, a bag's tags, a container or a volume of one, or what has no suffix to judge it by.
_MAY_NAME_ACCOUNT = re.compile(
    r"(\.(xml|mets|zip|7z|tar|t?[gx]z|t?bz2?|\d+)|bag-info\.txt|(^|/)[^./]*)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Upload:
    id: str
    form: DepositForm
    name: str
    """Of its one file or folder, or else of its first file."""
    files: int
    size: int
    received: int
    expires: datetime


def _status(upload: PartialUpload, plan: Plan) -> Upload:
    name, form = plan.files[0].path.partition("/")[0], DepositForm(**plan.form)
    return Upload(
        upload.id, form, name, len(plan.files), plan.size, upload.received, upload.touched + KEPT_FOR
    )


def upload_record(upload: Upload) -> dict[str, object]:
    return {name: value for name, value in vars(upload).items() if name != "form"}


def _unfinished(actor: Actor) -> Iterator[tuple[PartialUpload, Plan]]:
    for upload in partial_uploads.of_owner(actor.archive.home, actor.person.email):
        if not upload.deposited_as and (plan := upload.plan()):
            yield upload, plan


def list_uploads(actor: Actor) -> list[Upload]:
    """The person's own unfinished ones."""
    found = []
    for upload, plan in _unfinished(actor):
        with suppress(FileNotFoundError):
            found.append(_status(upload, plan))
    return found


def begin(
    actor: Actor, form: DepositForm, files: Sequence[PlannedFile], resume: bool = False, continues: str = ""
) -> Upload:
    """All that can be refused is refused here, before any byte is sent.

    With `resume`, an unfinished upload of the very same files goes on in place of a new one, under this
    form. Files count as the same only if each has a date or a checksum to show it. `continues` is the id
    of the upload that the sender means to go on with.
    """
    checked, paths = check(actor, form), Paths(uploads.most_files(actor))
    for file in files:
        paths.add(file.path)
        _details(file)
    uploads.require_deposit(checked, {file.path: file.size for file in files})
    if not (checked.account or any(_MAY_NAME_ACCOUNT.search(file.path) for file in files)):
        raise UsageError("Choose the account. These files have no descriptor that could name one.")
    plan, most = Plan(actor.person.email, asdict(form), list(files)), actor.archive.settings.web.upload_bytes
    if plan.size > most:
        raise UsageError(
            f"That comes to {size_in_words(plan.size)}, and an upload may have {size_in_words(most)}. "
            "A larger package goes in its drop folder."
        )
    unfinished = list(_unfinished(actor))
    is_known = resume and all(file.modified or file.sha256 for file in files)
    for earlier in (each for each, its_plan in unfinished if is_known and its_plan.files == plan.files):
        with _opened(actor, earlier.id) as (upload, _):
            uploads.require_room(actor, plan.size - upload.received)
            upload.save(plan)
            return _status(upload, plan)
    for meant in (its_plan for each, its_plan in unfinished if each.id == continues):
        raise Refused(
            f"These are not the files of the unfinished upload: {_difference(meant.files, plan.files)}. "
            "To go on with it, choose the same files as before."
        )
    if len(unfinished) >= _MOST_UNFINISHED:
        raise Refused(
            f"You have {counted(len(unfinished), 'unfinished upload')}. Finish or discard one first."
        )
    uploads.require_room(actor, plan.size)
    return _status(partial_uploads.begin(actor.archive.home, plan), plan)


def _difference(planned: Sequence[PlannedFile], sent: Sequence[PlannedFile]) -> str:
    old, new = ({file.path: file for file in files} for files in (planned, sent))
    how = dict.fromkeys(old, "is missing") | {
        path: "has changed" if path in old else "is new" for path in new
    }
    found = [f'"{printable(path)}" {how[path]}' for path in how if old.get(path) != new.get(path)]
    more = [f"and {len(found) - _MOST_NAMED:,} more differ"] if found[_MOST_NAMED:] else []
    return ", ".join(found[:_MOST_NAMED] + more) or "they have no dates, or are in another order"


def _details(file: PlannedFile) -> FileDetails:
    shown = printable(file.path)
    if file.size < 0 or not re.fullmatch(r"([0-9a-fA-F]{64})?", file.sha256):
        raise UsageError(f'"{shown}" needs its size in bytes, and its SHA-256, if any, in hexadecimal.')
    try:
        time = datetime.fromisoformat(file.modified) if file.modified else None
        return FileDetails(time.astimezone(UTC) if time and time.tzinfo else time)
    except (ValueError, OverflowError):
        raise UsageError(f'Write the date of "{shown}" in ISO 8601, like 1998-03-04T12:00:00Z.') from None


def _gone(id: str) -> NotFound:
    return NotFound(f"You have no upload {printable(id)}. It may have expired. Send the files again.")


@contextmanager
def _opened(actor: Actor, id: str) -> Iterator[tuple[PartialUpload, Plan]]:
    upload = partial_uploads.named(actor.archive.home, actor.person.email, id)
    if not re.fullmatch(r"[0-9a-f]{32}", id) or not upload.folder.exists():
        raise _gone(id)
    with upload.locked():
        if not (plan := upload.plan()):
            raise _gone(id)
        yield upload, plan


def find_upload(actor: Actor, id: str) -> Upload:
    with _opened(actor, id) as (upload, plan):
        return _status(upload, plan)


def add_piece(actor: Actor, id: str, offset: int, content: bytes) -> Upload:
    """Bytes that are here already are passed over, so a piece whose answer was lost can be sent again."""
    with _opened(actor, id) as (upload, plan):
        received = upload.received
        if offset > received:
            raise Refused(f"The archive has {received} bytes of this upload. Go on from there.")
        if offset + len(content) > plan.size:
            raise UsageError(f"That is more than the {plan.size} bytes that the upload's files come to.")
        if new := content[received - offset :]:
            uploads.require_room(actor, plan.size - received)
            upload.append(plan, new)
        return _status(upload, plan)


def complete(actor: Actor, id: str) -> str:
    """Deposit the files, and return the IEID. Asking again gives the same one."""
    with _opened(actor, id) as (upload, plan):
        if ieid := upload.deposited_as:
            return _earlier(actor, upload, ieid)
        if upload.received < plan.size:
            raise Refused(f"The archive has {upload.received} of {plan.size} bytes. Send the rest first.")
        # Again, since a right or a collection may have gone while the files were on their way.
        checked = check(actor, DepositForm(**plan.form))
        upload.make_empty_files(plan)
        claims = {f.path: Claim("sha256", f.sha256.lower(), "the upload") for f in plan.files if f.sha256}
        details = {file.path: _details(file) for file in plan.files}
        ieid = uploads.deposit_files(actor, checked, upload.files, details, claims, upload.note_deposit)
        # The folder only remains to answer a second asking, and must not keep the files' names.
        upload.save(Plan(plan.owner, {}, [PlannedFile("", plan.size)]))
        return ieid


def _earlier(actor: Actor, upload: PartialUpload, ieid: str) -> str:
    """A crash may have come between the note of the deposit and the deposit itself."""
    if Workspace(actor.archive.home.work / ieid).sent.exists():
        return ieid
    with actor.archive.transaction() as session, suppress(NotFound):
        actor.holding(session, ieid)
        return ieid
    upload.remove()
    raise _gone(upload.id)


def discard(actor: Actor, id: str) -> None:
    with _opened(actor, id) as (upload, _):
        upload.remove()
