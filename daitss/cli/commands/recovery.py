"""`daitss rebuild`, `backup`, `restore` and `upgrade`."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...model import Refused, UsageError
from ..output import Json, complain, emit, progress, say
from ..session import visiting

if TYPE_CHECKING:
    from ...access.door import Door
    from ...config.home import Home

app = typer.Typer()


@app.command()
def rebuild(context: typer.Context, as_json: Json = False) -> None:
    """Restore the catalog from the stores. It changes nothing in them, and is safe to run at any time."""
    with visiting(context) as visit:
        failed = _rebuild(visit.door, as_json)
    raise typer.Exit(failed)


def _rebuild(door: "Door", as_json: bool = False) -> bool:
    """Returns whether anything failed."""
    from ...access import recovery
    from ...workflows.rebuild import Result

    for reason in recovery.offline_stores(door).values():
        complain(f"{reason} Run `daitss rebuild` again once it is back.")
    counts = Counter(dict.fromkeys(Result, 0))
    with progress("Reading the stores", None, shown=not as_json) as advance:
        for done in recovery.rebuild_catalog(door):
            counts[done.result] += 1
            if done.reason:
                complain(f"{done.subject}: {done.reason}")
            advance(1)
    if as_json:
        emit({str(result): count for result, count in counts.items()})
    else:
        told = [
            f"{count:,} {result}" for result, count in counts.items() if count or result is Result.RESTORED
        ]
        say(f"Packages: {', '.join(told)}.")
    return bool(counts[Result.FAILED])


@app.command()
def backup(context: typer.Context, as_json: Json = False) -> None:
    """Back up what the stores do not hold: the database, settings, own action plans and schemas."""
    from ...access import recovery

    with visiting(context) as visit:
        path = recovery.back_up(visit.door)
    emit({"path": path}) if as_json else say(f"Wrote {path}. Keep a copy on another machine.")


@app.command()
def restore(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="A backup. The default is the newest.")] = None,
    settings: Annotated[
        bool, typer.Option("--settings", help="Also replace settings, plans and schemas that differ.")
    ] = False,
) -> None:
    """Replace the database with a backup, then bring its holdings up to date from the stores."""
    from ...access import recovery
    from ...config.home import Home
    from ...reports.wording import counted, time_in_words
    from ...workflows import backup as backups

    home = Home(context.obj)
    _require_down(home)
    chosen = backups.read(file or _newest_backup(home))
    for path in backups.restore_files(chosen, home, overwrite=settings):
        say(f"Kept {path}, which differs from the backup's. --settings replaces it.")
    with visiting(context) as visit:
        saved, dropped = recovery.restore(visit.door, chosen)
        say(f"Restored the database of {time_in_words(chosen.time)} from {chosen.path}.")
        if saved:
            say(f"What it replaced is in {saved}.")
        if dropped:
            say(f"Dropped {counted(dropped, 'request')} then under way. Repeat any that are still wanted.")
        failed = _rebuild(visit.door)
    raise typer.Exit(failed)


def _newest_backup(home: "Home") -> Path:
    from ...config.settings import load
    from ...workflows.backup import backups_in, folder_of

    folder = folder_of(load(home.root)) if home.settings_file.exists() else home.backups
    if made := backups_in(folder):
        return made[-1]
    raise UsageError(f"There is no backup in {folder}. Name one, or run `daitss rebuild`, which needs none.")


def _require_down(home: "Home") -> None:
    from ...daemon.control import describe

    if describe(home):
        raise Refused("The archive is running. Run `daitss down` on every node first.")


@app.command()
def upgrade(context: typer.Context) -> None:
    """Migrate the database to this release, after backing it up."""
    from ...config.settings import load
    from ...daemon.channel import Request, Verb
    from ...daemon.control import Claim, Need, inherited_environment, services_for
    from ...daemon.services.service import Name
    from ...workflows import backup as backups
    from ...workflows.archive import Archive

    config = load(context.obj)
    _require_down(config.home)
    claim = Claim(config.home)
    try:
        # Without the check at every start, which would refuse the older database.
        if names := services_for(config, Need.DATABASE) - {Name.PREPARE}:
            claim.make(Request(Verb.CLAIM, [*names], inherited_environment()))
        with closing(Archive(config)) as archive:
            saved = backups.upgrade(archive)
    finally:
        claim.release()
    say(
        f"Upgraded the database. Its earlier state is in {saved}." if saved else "The database is up to date."
    )
