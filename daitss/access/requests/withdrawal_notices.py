"""The mail that tells people of a withdrawal: that it awaits approval, is about to happen, or is off.

No line of it reads as a command, should a client quote it unmarked.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from daitss.access.actor import Actor, Right
from daitss.catalog import accounts, mail_desk
from daitss.catalog.connection import Session
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import queued_mail
from daitss.catalog.jobs.queued_mail import QueuedMail
from daitss.catalog.requests.withdrawals import WithdrawalRequest
from daitss.jobs import outbox
from daitss.reports.message import compose
from daitss.reports.packages import notice
from daitss.reports.report import Report, Section
from daitss.reports.wording import counted, size_in_words, time_in_words

_MOST_NAMED = 50


def facts(holding: Holding, request: WithdrawalRequest) -> list[tuple[str, str]]:
    """What a person must see before they approve."""
    whole = f"{counted(holding.file_count, 'file')}, {size_in_words(holding.bytes)}"
    return [
        ("Title", holding.description.title or "(none)"),
        ("Package", f"{holding.name} ({holding.ieid})"),
        *([("Files to erase", files_in_words(request))] if request.files else []),
        ("Size", size_in_words(request.bytes) if request.files else whole),
        ("Account", holding.account),
        ("Reason", request.note),
        ("Asked for by", request.requested_by),
    ]


def files_in_words(request: WithdrawalRequest) -> str:
    paths = list(dict.fromkeys(request.paths))
    more = f" and {len(paths) - _MOST_NAMED:,} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(paths[:_MOST_NAMED]) + more


def _subject_of(request: WithdrawalRequest) -> str:
    return "these files from every version of this package" if request.files else "this package"


def copies_in_words(request: WithdrawalRequest) -> str:
    """What it deletes, as the subject of a sentence."""
    return "Every copy of the named files, and of no others," if request.files else "Every copy"


def consequence(actor: Actor, request: WithdrawalRequest | None = None) -> str:
    """Without `request`, in words that hold for a package and for some of its files."""
    copies = copies_in_words(request) if request else "Every copy of what the request names"
    hours = actor.archive.settings.withdrawal.grace_hours
    when = f"{hours:g} hour{'' if hours == 1 else 's'} after" if hours else "as soon as"
    return f"{copies} is deleted for good {when} the withdrawal is approved."


def tell_approvers(actor: Actor, session: Session, holding: Holding, request: WithdrawalRequest) -> None:
    others = [each for each in accounts.every_person(session) if each.email != request.requested_by]
    approvers = [
        each.email for each in others if replace(actor, person=each).may(Right.WITHDRAW, request.account)
    ]
    if not approvers:
        return
    told = _report(
        f"A withdrawal awaits approval: {request.id}",
        Section(
            "", [f"{request.requested_by} asks to withdraw {_subject_of(request)}."], facts(holding, request)
        ),
        Section(
            paragraphs=[
                f"{consequence(actor, request)} You can decide in the console, under Requests.",
                f"To approve it, reply with the line: approve {request.id}",
                f"To turn it down, reply with the line: cancel {request.id}",
            ]
        ),
    )
    outbox.enqueue(actor.archive, session, f"{request.id}.approval", told, approvers)


def tell_of_grace(
    actor: Actor, session: Session, holding: Holding, request: WithdrawalRequest, due: datetime
) -> None:
    """Each of the two gets a token of their own, so that one reply cancels, with nothing to confirm."""
    settings = actor.archive.settings
    # While no worker runs, the withdrawal can be cancelled past its time.
    expires = due + timedelta(hours=settings.desk.confirmation_hours)
    for number, person in enumerate(_both(request)):
        token = mail_desk.new_token()
        code = mail_desk.TOKEN_PREFIX + token
        told = _report(
            f"{'Files are' if request.files else 'A package is'} about to be deleted: {request.id} [{code}]",
            Section(
                paragraphs=[
                    f"{request.approved_by} has approved this withdrawal.",
                    f"{copies_in_words(request)} will be deleted for good at {time_in_words(due)}.",
                ],
                facts=facts(holding, request),
            ),
            Section(
                paragraphs=[
                    "Until then nothing is deleted, and either of you can stop it.",
                    'To stop it, reply "cancel" to this message. Any reply but a yes or thanks does too.',
                    f"The console has a button for that under Requests, and an operator can run: "
                    f"daitss requests cancel {request.id}",
                ],
                facts=[("Code", code)],
            ),
        )
        waiting = mail_desk.Confirmation(person, [["cancel", request.id, ""]], expires, told.text, grace=True)
        mail_desk.await_confirmation(session, token, waiting)
        # A message's id is logged, so it is not the token.
        message = compose(told, settings.mail.sender, [person], outbox.message_id(code, settings.mail.sender))
        queued_mail.add(session, QueuedMail(f"{request.id}.{request.job}.grace-{number}", [person], message))


def tell_of_cancellation(
    actor: Actor, session: Session, holding: Holding, request: WithdrawalRequest
) -> None:
    said = f"{actor.person.email} has cancelled this withdrawal. Nothing was deleted."
    told = _report(f"A withdrawal is cancelled: {request.id}", Section("", [said], facts(holding, request)))
    outbox.enqueue(actor.archive, session, f"{request.id}.cancelled", told, _both(request))


def _both(request: WithdrawalRequest) -> Sequence[str]:
    """A user of the command line may have no address."""
    return [person for person in (request.requested_by, request.approved_by) if "@" in person]


def _report(subject: str, *sections: Section) -> Report:
    return replace(notice(subject, []), sections=sections)
