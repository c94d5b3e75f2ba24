"""What the catalog says of copies, audits, backups and work that is stuck."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta

from daitss.access.actor import Actor
from daitss.access.stores.stores import store_tallies, unconfigured
from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.deposits import blocked_drops
from daitss.catalog.holdings import conditions, damaged_files, packages
from daitss.catalog.jobs import job_queue
from daitss.catalog.planning import harvests
from daitss.catalog.stores import fixity
from daitss.model import DaitssError
from daitss.reports.wording import counted
from daitss.workflows.audit.store_survey import orphans
from daitss.workflows.recovery import backup
from daitss.workflows.recovery.rebuild import lost_catalog_warning

from . import Diagnosis, collections, fault, mail, ok, search, warning, webhooks

_OBJECTS_SAMPLED = 200
_PACKAGES_NAMED, _FILES_NAMED = 20, 5


def examine(actor: Actor) -> Iterator[Diagnosis]:
    yield from _catalog(actor.archive)
    yield from _losses(actor.archive)
    yield from _copies(actor)
    yield from _work(actor.archive)
    yield from collections.examine(actor.archive)
    yield from mail.unsent(actor.archive)
    yield from webhooks.examine(actor)
    yield from _backups(actor.archive)
    yield from _harvests(actor.archive)
    yield from search.examine(actor)


def _harvests(archive: Archive) -> Iterator[Diagnosis]:
    with archive.transaction() as session:
        scheduled = [each for each in harvests.listed(session) if each.every]
    for each in scheduled:
        if each.trouble:
            yield warning("harvests", f"The last run of {each.name} stopped early. {each.trouble}")


def _catalog(archive: Archive) -> Iterator[Diagnosis]:
    if lost := lost_catalog_warning(archive):
        yield fault("catalog", lost)
        return
    for name in archive.stores.active:
        # An offline store has been named already.
        with suppress(DaitssError):
            if orphan := next(orphans(archive, name, _OBJECTS_SAMPLED), None):
                yield warning(
                    "catalog",
                    f"{name} holds objects that the catalog does not place there, such as {orphan}. "
                    "`daitss audit` lists them, and `daitss rebuild` takes in those that are packages.",
                )


def _losses(archive: Archive) -> Iterator[Diagnosis]:
    with archive.transaction() as session:
        lost = conditions.lost(session)
        for ieid in lost[:_PACKAGES_NAMED]:
            holding = packages.get(session, ieid)
            damage = damaged_files.of_package(session, holding, packages.copies_of(session, ieid))
            paths = [file.path for file in damage if file.condition is conditions.Condition.LOST]
            named = ", ".join(paths[:_FILES_NAMED])
            more = f" and {len(paths) - _FILES_NAMED:,} more" if paths[_FILES_NAMED:] else ""
            yield fault(
                "lost files",
                f"{ieid} ({holding.name}, of {holding.account}) has lost {named}{more}. "
                f"Put a sound copy back in one store, then run `daitss audit --repair {ieid}`.",
            )
    if unnamed := len(lost[_PACKAGES_NAMED:]):
        others = counted(unnamed, "more package")
        yield fault("lost files", f"Files are lost from {others}. Run `daitss list --condition lost`.")


def _copies(actor: Actor) -> Iterator[Diagnosis]:
    archive, tallies = actor.archive, store_tallies(actor)
    settings, copies = archive.settings, archive.settings.storage.copies
    for name, tally in tallies.items():
        if name not in archive.stores.names:
            yield fault("stores", unconfigured(name).reason)
        elif name not in archive.stores.active and (tally.copies or tally.damaged):
            # No audit repairs a retired store, so its damage too goes only with its copies.
            left = counted(max(tally.copies, tally.damaged), "package")
            said = "holds" if tally.copies else "is listed for"
            yield warning(
                "stores", f"{name} is retired, and still {said} {left}. Run `daitss store retire {name}`."
            )
        elif tally.damaged:
            harmed = counted(tally.damaged, "package")
            yield fault("audit", f"Damaged or incomplete in {name}: {harmed}. Run `daitss audit --repair`.")
        if tally.overdue:
            days = settings.audit_days(name)
            yield warning(
                "audit",
                f"Not read in {name} for over {days:g} days: {counted(tally.overdue, 'package')}. Run "
                "`daitss audit`. To keep up, leave `daitss up` running, or raise audit.bytes_per_second.",
            )
    with archive.transaction() as session:
        short = fixity.short_of(session, copies, archive.stores.names)
    if short:
        lacking = counted(len(short), "package")
        yield fault("audit", f"With fewer than {copies} copies: {lacking}. Run `daitss audit --repair`.")
    elif not any(tally.damaged or tally.overdue for tally in tallies.values()):
        period = settings.audit_periods_in_words()
        yield ok("audit", f"No copy is known to be damaged, or has gone unread for {period}.")


def _work(archive: Archive) -> Iterator[Diagnosis]:
    with archive.transaction() as session:
        held, codes = (
            job_queue.held(session),
            {account.code.casefold() for account in accounts.every(session)},
        )
        blocked = blocked_drops.every(session)
    for drop in blocked:
        yield fault("drop folders", f"{drop.path} is not taken. {drop.reason}")
    if held:
        causes = ", ".join(sorted({job.cause for job in held}))
        yield warning("held work", f"Held: {counted(len(held), 'job')} ({causes}). See `daitss held list`.")
    else:
        yield ok("held work", "Nothing is held.")
    for path in sorted(archive.home.incoming.glob("[!.]*")):
        if not (path.is_dir() and path.name.casefold() in codes):
            yield warning(
                "drop folders",
                f"{path} is no account's drop folder, so nothing is taken from it. Make its account with "
                "`daitss account add`, or move it into an account's folder.",
            )


def _backups(archive: Archive) -> Iterator[Diagnosis]:
    age, hours = backup.latest_age(archive.config), archive.settings.backup.hours
    for path in backup.from_the_future(backup.folder_of(archive.config))[-1:]:
        yield warning(
            "backup",
            f"{path} is dated in the future, so it is not counted as the newest, and is never pruned. "
            "Check this machine's clock. If that is right, delete the backups with such dates.",
        )
    if age is None:
        if backup.has_anything(archive):
            yield warning("backup", "People, policies and requests have no backup yet. Run `daitss backup`.")
    elif hours and age > timedelta(hours=2 * hours):
        yield warning(
            "backup", f"The newest is {age / timedelta(hours=1):,.0f} hours old. Run `daitss backup`."
        )
    else:
        yield ok(
            "backup",
            f"The newest in {backup.folder_of(archive.config)} is {age / timedelta(hours=1):,.0f} hours old.",
        )
