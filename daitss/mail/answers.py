"""What the desk writes back. No line of it reads as a command, should a client quote it unmarked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from daitss.access.requests.dip_orders import MOST_PACKAGES
from daitss.catalog.jobs.queued_mail import QueuedMail
from daitss.catalog.mail_desk import TOKEN_PREFIX
from daitss.jobs.outbox import message_id
from daitss.reports.message import compose
from daitss.reports.packages import notice
from daitss.reports.report import Remark, Report, Section, Table
from daitss.reports.wording import time_in_words

from .commands import Command, Verb, only_cancels
from .incoming import ANSWER_PREFIX, Incoming

HELP = Section(
    "Commands",
    [
        "Write a command in the subject, or one to a line. A PACKAGE is an IEID or a name; "
        "put commas between several. The archive asks you to confirm, unless you sign with your OpenPGP key."
    ],
    table=Table(
        ("To", "Write"),
        [
            ("get a DIP", "disseminate PACKAGE"),
            (f"get a collection's DIPs, {MOST_PACKAGES} at most", "disseminate collection ID or TITLE"),
            ("ask for a withdrawal", "withdraw PACKAGE because REASON"),
            ("second a withdrawal", "approve PACKAGE"),
            ("stop a withdrawal", "cancel REQUEST"),
            ("ask after a package", "status PACKAGE"),
            ("get a report", "report holdings | formats | activity | fixity | rejects"),
            ("narrow a report", "report activity for ACCOUNT from 2026-01 until 2026-03"),
            ("see this list", "help"),
        ],
    ),
)


@dataclass(frozen=True)
class Answer:
    subject: str
    sections: Sequence[Section]
    attachments: Mapping[str, bytes] = field(default_factory=dict)
    token: str = ""

    @property
    def report(self) -> Report:
        return replace(notice(self.subject, []), sections=self.sections)

    def as_mail(self, sender: str, recipient: str, to: Incoming) -> QueuedMail:
        """For the registered address, never a Reply-To. A message's id is logged, so it is not the token."""
        id = ANSWER_PREFIX + uuid4().hex
        header_id = message_id(TOKEN_PREFIX + self.token if self.token else id, sender)
        with TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in self.attachments]
            for path in paths:
                path.write_bytes(self.attachments[path.name])
            message = compose(self.report, sender, [recipient], header_id, paths)
        # Exchange heeds this header rather than Auto-Submitted.
        headers = "X-Auto-Response-Suppress: All\r\n"
        if to.id:
            headers += f"In-Reply-To: {to.id}\r\nReferences: {to.id}\r\n"
        return QueuedMail(id, [recipient], headers.encode() + message)


def left_aside(unclear: Sequence[str]) -> list[Section]:
    remarks = [Remark(None, f"You wrote: {line}") for line in unclear]
    return [Section("Left aside", remarks=remarks, attention=True)] if remarks else []


def asking(commands: Sequence[Command], token: str, expires: datetime, notes: Sequence[Section]) -> Answer:
    opening = "The archive has had this request in your name, and has done nothing yet."
    how = [
        f'To have it carried out, reply "yes" to this message by {time_in_words(expires)}.',
        'If it is not what you want, or you did not send it, reply "no" or ignore this message.',
    ]
    if only_cancels(commands):
        how = [
            'To keep the package, reply "yes" now. Until you do, the withdrawal goes ahead.',
            "If it is to be deleted, or you did not send this, do not reply. Even a no keeps the package.",
        ]
    return _with_code("Confirm your request", token, [_understood(opening, commands), *notes], how)


def asking_again(
    commands: Sequence[Command], token: str, expires: datetime, why: str, notes: Sequence[Section]
) -> Answer:
    opening = f"{why} So nothing has been done about this request."
    how = [
        f'To have it carried out, reply with only the word "yes" by {time_in_words(expires)}.',
        'To cancel it, reply with only the word "no" instead. The archive will not ask again.',
        "If it was a plain yes already, send it without your signature, or tell the archive's operator.",
    ]
    return _with_code("Please answer yes or no", token, [_understood(opening, commands), *notes], how)


def still_to_be_deleted(request: str, token: str, why: str) -> Answer:
    """For a reply that did not cancel, to the notice of a grace period or to a request to cancel."""
    opening = Section(
        paragraphs=[
            f"{why} So the withdrawal {request} stands, and once approved it deletes "
            "every copy of what it names."
        ]
    )
    how = ['To keep that, reply "cancel" now. If it is to be deleted, do not reply.']
    return _with_code(f"What {request} names is still to be deleted", token, [opening], how)


def declined(commands: Sequence[Command]) -> Answer:
    standing = [
        f"So the withdrawal {each.target} is not stopped. To keep its package, send that command by itself."
        for each in commands
        if each.verb is Verb.CANCEL
    ]
    more = [Section(paragraphs=standing, attention=True)] if standing else []
    return nothing_done("Your request is cancelled", "Your reply said no.", *more)


def how_to_decide(request: str) -> Answer:
    """For a reply to a notice of a withdrawal that holds neither a command nor a plain answer."""
    how = [
        f"To keep the package, write to the archive with the line: cancel {request}",
        f"To have it deleted, if that still needs approval, write with the line: approve {request}",
    ]
    return nothing_done(
        "Your reply had no effect", f"The withdrawal {request} was left as it was.", Section("", how)
    )


def too_late_to_refuse() -> Answer:
    """For a no to a confirmation that is no longer open, or to the answer that followed it."""
    why = "If you had confirmed the request already, it still stands. If you had not, it has lapsed."
    how = ["To stop a withdrawal that has not started, write to the archive with the line: cancel IEID"]
    return Answer("Your reply had no effect", [Section(paragraphs=[why, *how], attention=True)])


def confirmation_of_release_0_2(commands: Sequence[Command], expires: datetime) -> str:
    """The text of a confirmation from release 0.2.0, which kept none."""
    opening = "The archive has had this request in your name, and has done nothing yet."
    how = [
        f"To have it carried out, reply to this message by {time_in_words(expires)}. Any reply will do.",
        "If it is not what you want, or you did not send it, ignore this message or reply with: no",
    ]
    return _with_code("Confirm your request", "", [_understood(opening, commands)], how).report.text


def _understood(opening: str, commands: Sequence[Command]) -> Section:
    return Section(paragraphs=[opening], remarks=[Remark(None, f"Understood: {each}") for each in commands])


def _with_code(subject: str, token: str, sections: Sequence[Section], how: Sequence[str]) -> Answer:
    code = TOKEN_PREFIX + token
    return Answer(
        f"{subject} [{code}]", [*sections, Section(paragraphs=how, facts=[("Code", code)])], token=token
    )


def nothing_done(subject: str, why: str, *more: Section) -> Answer:
    return Answer(subject, [Section(paragraphs=[f"Nothing was done. {why}"]), *more])
