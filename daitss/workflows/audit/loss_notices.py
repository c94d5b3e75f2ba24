"""Tells an account when files of theirs are lost, and when they are recovered. It names no store."""

import os
from collections.abc import Sequence
from dataclasses import replace

from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.connection import Session
from daitss.catalog.holdings import damaged_files, packages
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.damaged_files import DamagedFile
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.stores import fixity
from daitss.catalog.stores.fixity import INVENTORY
from daitss.jobs import outbox
from daitss.model import State
from daitss.reports.packages import notice
from daitss.reports.report import Remark, Report, Section
from daitss.reports.wording import counted

_MOST_NAMED = 200


def tell_account(archive: Archive, session: Session, holding: Holding, sound: bool) -> None:
    """Mail the account if what is lost is not what they were last told. `sound` is the audit's verdict."""
    ieid = holding.ieid
    told = damaged_files.reported_lost(session, ieid)
    if sound and not told:
        return
    if holding.state is not State.ARCHIVED or holding.is_hierarchy:
        damaged_files.set_reported_lost(session, ieid, ())
        return
    damage = damaged_files.of_package(session, holding, packages.copies_of(session, ieid))
    lost = {file.key: file for file in damage if file.condition is Condition.LOST}
    if lost.keys() == told:
        return
    new = [file for key, file in lost.items() if key not in told]
    still = [file for key, file in lost.items() if key in told]
    recovered = damaged_files.named(session, holding, told - lost.keys())
    account = accounts.find(session, holding.account)
    report = _loss_report(holding, new, still, recovered, archive.settings.archive.name)
    outbox.enqueue(
        archive, session, f"{ieid}.loss-{os.urandom(8).hex()}", report, account.emails if account else ()
    )
    damaged_files.set_reported_lost(session, ieid, lost.keys())


def tell_after_read(archive: Archive, holding: Holding) -> None:
    """Of what a read has just found lost, without waiting for the audit, which needs the daemon."""
    with archive.transaction() as session:
        # The lock also keeps two readers from sending a message each.
        if fixity.lock(session, holding.ieid) == holding.inventory_sha256:
            tell_account(archive, session, holding, sound=False)


def _loss_report(
    holding: Holding,
    new: Sequence[DamagedFile],
    still: Sequence[DamagedFile],
    recovered: Sequence[DamagedFile],
    archive_name: str,
) -> Report:
    called, lost = f"{holding.name} ({holding.ieid})", [*new, *still]
    if new:
        subject = f"{counted(len(new), 'more file' if still else 'file')} lost from {called}"
        news = (
            "The archive has checked your package, and has no sound copy of the files listed as lost below."
        )
    else:
        subject = f"{counted(len(recovered), 'file')} recovered in {called}"
        news = "The archive has a sound copy again of the files listed as recovered below."
    if not lost:
        rest = "No file of this package is lost now, and nothing is needed from you."
    elif any(file.key == INVENTORY for file in lost):
        rest = "No file of this package can be delivered at present. Some may yet be recovered."
    else:
        rest = "The package's other files are not affected, and can be downloaded from the console."
    advice = (
        "The archive's operators have been told. If you still have any of these files, keep them safe and "
        "write to the operators: an exact copy can be put back. You will be told if anything changes."
    )
    facts = [("Package", holding.name), ("Title", holding.description.title), ("IEID", holding.ieid)]
    opening = Section(
        paragraphs=[news, rest, *([advice] if lost else [])],
        facts=[(label, value) for label, value in (*facts, ("Account", holding.account)) if value],
    )
    lists = [listing("Lost", new), listing("Still lost", still), listing("Recovered", recovered, False)]
    sections = [opening, *(each for each in lists if each.remarks)]
    return replace(notice(subject, []), sections=sections, footer=archive_name)


def listing(heading: str, files: Sequence[DamagedFile], attention: bool = True) -> Section:
    """These files by name, as a part of a message."""
    remarks = [Remark(file.path, file.note) for file in files[:_MOST_NAMED]]
    return Section(heading, remarks=remarks, left_out=len(files) - len(remarks), attention=attention)
