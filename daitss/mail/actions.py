"""Carries out a sender's commands with that person's rights, and notes what to tell them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings import holdings, package_lookup
from daitss.access.holdings.conditions import copy_state
from daitss.access.reports import reports
from daitss.access.requests import dip_orders, requests
from daitss.access.requests.withdrawal_notices import copies_in_words
from daitss.catalog.holdings.packages import Holding
from daitss.model import Refused, State, UsageError
from daitss.reports.report import Remark, Section, Table
from daitss.reports.wording import counted, size_in_words, time_in_words
from daitss.workflows.audit.loss_notices import listing
from daitss.workflows.journals import (
    DisseminationJournal,
)

from . import collections
from .answers import HELP
from .commands import IDENTIFIER, Command, Verb, scope_in

RIGHTS = {
    Verb.DISSEMINATE: Right.DISSEMINATE,
    Verb.WITHDRAW: Right.WITHDRAW,
    Verb.APPROVE: Right.WITHDRAW,
    Verb.CANCEL: Right.WITHDRAW,
    Verb.REPORT: Right.REPORT,
}

_MOST_ROWS = 100
_MOST_LISTED = 20


@dataclass
class Done:
    sections: list[Section] = field(default_factory=list)
    attachments: dict[str, bytes] = field(default_factory=dict)
    jobs: list[int] = field(default_factory=list)
    refusals: int = 0

    def tell(self, command: Command, text: str) -> None:
        self.sections.append(Section(_heading(command), [text]))

    @contextmanager
    def trying(self, command: Command) -> Iterator[None]:
        """One command's refusal does not stop the others."""
        try:
            yield
        except (Refused, UsageError) as refusal:
            self.refusals += 1
            self.sections.append(Section(_heading(command), [f"Not done. {refusal}"], attention=True))


def _heading(command: Command) -> str:
    return f"Request: {command.verb} {command.target}"


def carry_out(actor: Actor, commands: Iterable[Command], written: datetime) -> Done:
    """`written` is when the sender gave the commands, which may be days before they are confirmed."""
    done = Done()
    for command in dict.fromkeys(each for given in commands for each in _singly(actor, given)):
        with done.trying(command):
            if command.verb is Verb.APPROVE:
                _require_filed_by(actor, command, written)
            _ACTIONS[command.verb](actor, command, done)
    return done


def _singly(actor: Actor, command: Command) -> list[Command]:
    if command.verb in (Verb.REPORT, Verb.HELP) or IDENTIFIER.fullmatch(command.target):
        return [command]
    names = package_lookup.names_in(actor, command.target)
    if command.verb is Verb.DISSEMINATE and not all(_is_package(actor, name) for name in names):
        names = collections.names_in(actor, command.target) or names
    return [Command(command.verb, name, command.detail) for name in names]


def _is_package(actor: Actor, name: str) -> bool:
    with suppress(NotFound):
        return bool(package_lookup.packages_called(actor, name))
    return False


def _disseminate(actor: Actor, command: Command, done: Done) -> None:
    """A package goes before a collection of the same name, unless the word "collection" is added."""
    if not _is_package(actor, command.target):
        if meant := collections.collection_meant(actor, command.target):
            return _disseminate_collection(actor, command, done, *meant)
        if collections.speaks_of_one(command.target):
            raise NotFound(
                f'No collection or package fits "{command.target}". Give its id or its whole title.'
            )
    holding = package_lookup.package_called(actor, command.target)
    done.jobs.append(requests.request_dip(actor, holding.ieid))
    done.tell(command, f"A DIP of {_called(holding)} is being made. Another message will say where it is.")
    return None


def _disseminate_collection(actor: Actor, command: Command, done: Done, id: str, account: str) -> None:
    view = dip_orders.request_dips(actor, id, account)
    done.jobs += (each.job.id for each in view.members)
    closed = [Remark(ieid, "It is under embargo.") for ieid in view.left_out]
    said = [dip_orders.in_words(view)]
    more = len(closed[_MOST_LISTED:])
    done.sections.append(Section(_heading(command), said, remarks=closed[:_MOST_LISTED], left_out=more))


def _withdraw(actor: Actor, command: Command, done: Done) -> None:
    holding = package_lookup.package_called(actor, command.target)
    request = requests.request_withdrawal(actor, holding.ieid, command.detail)
    second = "Nothing is removed until a second person approves it."
    done.tell(command, f"The request {request.id} to withdraw {_called(holding)} is filed. {second}")


def _require_filed_by(actor: Actor, command: Command, written: datetime) -> None:
    """An approval that names a package is for the request that its sender could have seen."""
    request, _ = requests.find_withdrawal(actor, _request_named(actor, command))
    if request.id != command.target and request.requested > written:
        raise Refused(
            f"The request {request.id} was filed after you wrote, with the reason: {request.note} "
            f"If you agree to it, write: approve {request.id}"
        )


def _approve(actor: Actor, command: Command, done: Done) -> None:
    request, _ = requests.find_withdrawal(actor, _request_named(actor, command))
    job = requests.approve_withdrawal(actor, request.id)
    if due := requests.grace_ends(actor, job):
        copies = copies_in_words(request)
        when = f"{copies} will be deleted at {time_in_words(due)}. Another message says how to stop that."
    else:
        when = "Another message will say when it has been carried out."
        done.jobs.append(job)
    done.tell(command, f"The withdrawal is approved. {when}")


def _cancel(actor: Actor, command: Command, done: Done) -> None:
    requests.cancel(actor, _request_named(actor, command))
    done.tell(command, "The withdrawal is cancelled. Nothing was deleted.")


def _request_named(actor: Actor, command: Command) -> str:
    name = command.target
    return name if IDENTIFIER.fullmatch(name) else package_lookup.package_called(actor, name).ieid


def _called(holding: Holding) -> str:
    return f"{holding.name} ({holding.ieid})"


def _status(actor: Actor, command: Command, done: Done) -> None:
    for holding in package_lookup.packages_called(actor, command.target)[:_MOST_LISTED]:
        view = holdings.show_package(actor, holding.ieid, most_files=0)
        errors = [Remark(error.file, f"{error.code}: {error.message}") for error in view.errors]
        done.sections.append(
            Section(
                _heading(command),
                [f"{_called(holding)} is {holding.state}."],
                [(label, value) for label, value in _facts(actor, view) if value],
                errors[:_MOST_LISTED],
                left_out=len(errors[_MOST_LISTED:]),
            )
        )
        for condition in ("lost", "damaged"):
            if files := view.files_that_are(condition):
                done.sections.append(listing(f"{condition.capitalize()} files of {holding.ieid}", files))
        with actor.archive.transaction() as session:
            actor.log(session, "status", holding.account, holding.ieid)


def _facts(actor: Actor, view: holdings.PackageView) -> Iterator[tuple[str, str]]:
    holding, archived = view.holding, view.holding.state is State.ARCHIVED
    yield "Title", holding.description.title
    yield "Account", " / ".join(filter(None, (holding.account, holding.project)))
    yield "Ingested" if holding.version else "Received", time_in_words(holding.time)
    if archived:
        yield "Condition", f"{holding.condition}. {view.condition_in_words}".removesuffix(". ")
        yield "Version", str(holding.version)
        yield "Size", f"{counted(holding.file_count, 'file')}, {size_in_words(holding.bytes)}"
        for copy in view.copies:
            yield (
                f"Copy in {copy.store}",
                f"{copy_state(copy)}, read {time_in_words(copy.checked)}",
            )
    if gone := holding.withdrawal:
        yield "Withdrawn", f"{time_in_words(gone.time)}: {gone.note}"
    for request in requests.list_withdrawals(actor):
        if request.ieid == holding.ieid:
            yield "Withdrawal", f"{request.id} is {request.state}: {request.note}"
    for job in requests.list_queued(actor):
        if job.ieid == holding.ieid and DisseminationJournal.of(job).deliver:
            yield "DIP", f"{job.state}, asked for {time_in_words(job.created)}"


def _report(actor: Actor, command: Command, done: Done) -> None:
    sheet = reports.report(actor, reports.Kind(command.target), scope_in(command.detail))
    name = re.sub(r"[^a-z0-9]+", "-", sheet.title.lower())[:200] + ".csv"
    done.attachments[name] = sheet.csv()
    rows = sheet.shown()
    said = f"{counted(len(rows), 'row')}, also in {name}." if rows else "There is nothing to report."
    table = Table(sheet.labels, rows[:_MOST_ROWS]) if rows else None
    done.sections.append(Section(sheet.title, [said], table=table, left_out=len(rows[_MOST_ROWS:])))


def _help(actor: Actor, command: Command, done: Done) -> None:
    done.sections.append(HELP)


_ACTIONS = {
    Verb.DISSEMINATE: _disseminate,
    Verb.WITHDRAW: _withdraw,
    Verb.APPROVE: _approve,
    Verb.CANCEL: _cancel,
    Verb.STATUS: _status,
    Verb.REPORT: _report,
    Verb.HELP: _help,
}
