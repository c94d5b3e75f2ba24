"""What the desk writes back. No line of it reads as a command, should a client quote it unmarked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from ..catalog.outbox import Letter
from ..reports.message import compose
from ..reports.packages import notice
from ..reports.report import Remark, Section, Table
from ..reports.wording import time_in_words
from ..workflows.post import message_id
from .commands import Command
from .incoming import TOKEN_PREFIX, Incoming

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
            ("ask for a withdrawal", "withdraw PACKAGE because REASON"),
            ("second a withdrawal", "approve PACKAGE"),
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

    def letter(self, sender: str, to: Incoming) -> Letter:
        """For the registered address, never a Reply-To. A letter's id is logged, so it is not the token."""
        id = f"answer-{uuid4().hex}"
        report = replace(notice(self.subject, []), sections=self.sections)
        header_id = message_id(TOKEN_PREFIX + self.token if self.token else id, sender)
        with TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in self.attachments]
            for path in paths:
                path.write_bytes(self.attachments[path.name])
            message = compose(report, sender, [to.sender], header_id, paths)
        # Exchange heeds this header rather than Auto-Submitted.
        headers = "X-Auto-Response-Suppress: All\r\n"
        if to.id:
            headers += f"In-Reply-To: {to.id}\r\nReferences: {to.id}\r\n"
        return Letter(id, [to.sender], headers.encode() + message)


def left_aside(unclear: Sequence[str]) -> list[Section]:
    remarks = [Remark(None, f"You wrote: {line}") for line in unclear]
    return [Section("Left aside", remarks=remarks, attention=True)] if remarks else []


def asking(commands: Sequence[Command], token: str, expires: datetime, notes: Sequence[Section]) -> Answer:
    understood = Section(
        paragraphs=["The archive has had this request in your name, and has done nothing yet."],
        remarks=[Remark(None, f"Understood: {command}") for command in commands],
    )
    how = [
        f"To have it carried out, reply to this message by {time_in_words(expires)}. Any reply will do.",
        "If it is not what you want, or you did not send it, ignore this message or reply with: no",
    ]
    code = TOKEN_PREFIX + token
    sections = [understood, *notes, Section(paragraphs=how, facts=[("Code", code)])]
    return Answer(f"Confirm your request [{code}]", sections, token=token)


def nothing_done(subject: str, why: str, *more: Section) -> Answer:
    return Answer(subject, [Section(paragraphs=[f"Nothing was done. {why}"]), *more])
