"""Deals with one message: whose it is, whether that is proven, and what follows.

All of it is one transaction: remembering the message, using up its token, doing what it asks and putting the
answer in the outbox. So a crash leaves either all or nothing, and the message can safely come again.
"""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import astuple, dataclass, field
from datetime import timedelta

from .. import openpgp
from ..access.door import Door
from ..catalog import accounts, desk, outbox
from ..catalog.connection import Session, take_turn
from ..catalog.desk import Proof
from ..catalog.keys import Owner
from ..model.provenance import now
from ..reports.report import Section
from ..workflows import post
from ..workflows.archive import Archive
from ..workflows.signatures import keys_of
from . import answers, incoming
from .actions import RIGHTS, carry_out
from .answers import HELP, Answer
from .commands import Command, Reading, Verb, declines, read_commands
from .incoming import Incoming
from .signed import SignedPart, signed_part
from .text import own_lines

_log = logging.getLogger("daitss")


@dataclass(frozen=True)
class Received:
    outcome: str
    """What became of the message, for a log."""
    jobs: Sequence[int] = ()


class _InTransaction(Archive):
    """The archive, with each of its transactions made a part of one that is open."""

    def __init__(self, archive: Archive, session: Session) -> None:
        vars(self).update(vars(archive))
        self._session = session

    def transaction(self) -> AbstractContextManager[Session]:
        return desk.savepoint(self._session)


def receive(archive: Archive, raw: bytes) -> Received:
    """Raises Unavailable if the message could not be dealt with, and must come again."""
    try:
        message = incoming.read(raw)
        signed = signed_part(message)
    except Exception as fault:  # The email package raises errors of many kinds for what is not mail.
        _log.info("unreadable mail: %r", fault)
        return Received("ignored: it is not a message from one address")
    if message.automatic:
        return Received("ignored: it is a bounce or an automatic message")
    with archive.transaction() as session:
        take_turn(session, f"mail from {message.sender}")
        person = accounts.find_person(session, message.sender)
        if person is None or not (person.operator or any(person.rights.values())):
            return Received(f"ignored: {message.sender} is not known to the archive")
        case = _Case(Door(_InTransaction(archive, session), person, "mail"), session, message)
        answer = case.answer(signed)
        if answer is None:
            return Received("ignored: it has come before, or its sender is over the hourly limit")
        letter = answer.letter(archive.settings.mail.sender, message)
        outbox.add(session, letter)
    sent = post.send_unless_failing(archive, letter.id)
    return Received(f"answered {person.email}{'' if sent else '; the answer waits for SMTP'}", case.jobs)


@dataclass
class _Case:
    door: Door
    session: Session
    message: Incoming
    jobs: list[int] = field(default_factory=list)
    notes: list[Section] = field(default_factory=list)

    def answer(self, signed: SignedPart | None) -> Answer | None:
        verified = self._verified(signed) if signed else None
        digest, proven = self.message.digest, Reading()
        if signed and verified:
            digest, proven = signed.digest(verified.time), self._proven(signed, verified)
        email, limit = self.door.person.email, self.door.archive.settings.desk.requests_per_hour
        if confirmed := self._confirmed():
            desk.remember(self.session, digest, email, Proof.CONFIRMATION)
            return self._decided(confirmed)
        proof = Proof.SIGNATURE if proven.commands else Proof.NONE
        if not desk.remember(self.session, digest, email, proof):
            return None
        # Anyone can forge a From line, so forgeries must not use up what signed requests may do.
        excess = desk.in_last_hour(self.session, email, proof) - limit
        if excess > 0:
            why = f"The limit is {limit} messages an hour. Wait for an hour, and send it again."
            return answers.nothing_done("Too many requests", why) if excess == 1 else None
        if proven.commands:
            self.notes += answers.left_aside(proven.unclear)
            return self._carried_out(proven.commands, "signed request")
        return self._unproven()

    def _verified(self, signed: SignedPart) -> openpgp.Signed | None:
        keys = keys_of(self.session, Owner(person=self.door.person.email))
        try:
            return openpgp.verify(signed.signature, signed.content, keys)
        except openpgp.BadSignature as fault:
            self._note(f"The signature {fault}. So it was not taken as proof.")
            return None

    def _proven(self, signed: SignedPart, verified: openpgp.Signed) -> Reading:
        """The commands that need no confirmation."""
        hours = self.door.archive.settings.desk.signature_hours
        if now() - verified.time > timedelta(hours=hours):
            self._note(f"The signature is more than {hours:g} hours old. So it was not taken as proof.")
            return Reading()
        reading = read_commands(signed.subject, own_lines(signed.text))
        if not reading.commands:
            self._note("The signed text holds no command. A subject is not signed.")
        elif set(self._reading().commands) - set(reading.commands):
            self._note("Commands outside the signed text were left aside. A subject is not signed.")
        return reading

    def _note(self, text: str) -> None:
        self.notes.append(Section(paragraphs=[text], attention=True))

    def _reading(self) -> Reading:
        return read_commands(self.message.subject, own_lines(self.message.text))

    def _confirmed(self) -> list[Command]:
        """Uses up the token. Empty unless it is live, and the sender's own."""
        token = self.message.token
        stored = desk.use_token(self.session, self.door.person.email, token) if token else None
        return [Command(Verb(verb), target, detail) for verb, target, detail in stored or ()]

    def _decided(self, commands: Sequence[Command]) -> Answer:
        self.notes.clear()
        if declines(own_lines(self.message.text)):
            self.door.log(self.session, "decline request", note="; ".join(map(str, commands)))
            return answers.nothing_done("Your request is cancelled", "Your reply said no.")
        if set(self._reading().commands) - set(commands):
            self._note("Further commands in your reply were left aside. Send them in a new message.")
        return self._carried_out(commands, "confirm request")

    def _carried_out(self, commands: Sequence[Command], proof: str) -> Answer:
        self.door.log(self.session, proof, note="; ".join(map(str, commands)))
        done = carry_out(self.door, commands)
        self.jobs += done.jobs
        extent = "" if not done.refusals else "not " if done.refusals == len(done.sections) else "partly "
        return Answer(f"Your request was {extent}accepted", [*done.sections, *self.notes], done.attachments)

    def _unproven(self) -> Answer:
        """Nothing is looked up, and nothing changes."""
        reading = self._reading()
        asked = [] if reading.commands == [Command(Verb.HELP)] else reading.commands
        allowed = [command for command in asked if self.door.accounts(RIGHTS.get(command.verb)) != []]
        lacking = [
            f"{each}: you lack that right. An operator can grant it." for each in asked if each not in allowed
        ]
        notes = [*answers.left_aside([*reading.unclear, *lacking]), *self.notes]
        if allowed:
            lasting = timedelta(hours=self.door.archive.settings.desk.confirmation_hours)
            stored = list(map(astuple, allowed))
            token = desk.await_confirmation(self.session, self.door.person.email, stored, lasting)
            return answers.asking(allowed, token, now() + lasting, notes)
        if lacking:
            return answers.nothing_done("Your request was not accepted", "", *notes)
        if reading.commands:
            return Answer("How to ask the archive by e-mail", [HELP, *notes])
        if self.message.token:
            why = "That confirmation has been used, has expired, or is not yours. Send the request again."
            return answers.nothing_done("Your reply had no effect", why)
        return answers.nothing_done(
            "Your message was not understood", "It holds no whole command.", *notes, HELP
        )
