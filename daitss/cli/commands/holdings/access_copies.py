"""`daitss access-copies`."""

from dataclasses import asdict
from typing import Annotated

import typer

from daitss.cli.output import Json, complain, emit, say
from daitss.cli.selection_options import Account
from daitss.cli.session import open_session

app = typer.Typer()
copies = typer.Typer(help="The cache of the copies that the console shows.", no_args_is_help=True)
app.add_typer(copies, name="access-copies")


@copies.command()
def size(context: typer.Context, account: Account = "", as_json: Json = False) -> None:
    """Say how much the cache holds, and its limit."""
    from daitss.access.holdings.access_copy_cache import cache_size
    from daitss.reports.wording import size_in_words

    with open_session(context) as session:
        found = cache_size(session.actor, account)
    if as_json:
        emit(asdict(found))
        return
    say(f"Access copies take up {size_in_words(found.bytes)}. The limit is {size_in_words(found.limit)}.")
    say(f"Ready: {found.ready:,}. Being prepared: {found.preparing:,}. Could not be made: {found.failed:,}.")


@copies.command()
def clear(
    context: typer.Context,
    ieids: Annotated[
        list[str] | None, typer.Argument(metavar="[IEID]...", help="Only these packages'.")
    ] = None,
    account: Account = "",
) -> None:
    """Delete access copies, and forget which failed. Each is made again when someone asks for it."""
    from daitss.access.holdings.access_copy_cache import clear_cache

    with open_session(context) as session:
        for ieid in ieids or [""]:
            clear_cache(session.actor, account, ieid)
    say("Cleared. No stored file was touched.")


@copies.command()
def make(
    context: typer.Context,
    ieids: Annotated[list[str] | None, typer.Argument(metavar="[IEID]...", help="The packages.")] = None,
    account: Annotated[str, typer.Option(help="All of this account's packages.")] = "",
    thumbnails: Annotated[bool, typer.Option("--thumbnails", help="Make only the thumbnails.")] = False,
    as_json: Json = False,
) -> None:
    """Make access copies now, so that nobody waits for them. Exits 1 if some file cannot be shown."""
    from daitss.access.holdings import holdings
    from daitss.access.holdings.access_copy_cache import make_ahead
    from daitss.catalog.holdings.search import Selection
    from daitss.model import State, UsageError
    from daitss.reports.wording import counted

    if bool(ieids) == bool(account):
        raise UsageError("Name some packages by their IEIDs, or give --account.")
    made = failed = 0
    with open_session(context) as session:
        whole = Selection([account], states=[State.ARCHIVED])
        for ieid in ieids or [each.ieid for each in holdings.list_packages(session.actor, whole)]:
            for each in make_ahead(session.actor, ieid, thumbnails):
                made, failed = made + (not each.failure), failed + bool(each.failure)
                if as_json:
                    file = {"ieid": each.ieid, "id": each.file.id, "path": each.file.path}
                    emit({**file, "state": "failed" if each.failure else "ready", "note": each.failure})
                elif each.failure:
                    complain(f"{each.ieid} {each.file.path}: {each.failure}")
    if not as_json:
        say(f"Made the copies of {counted(made, 'file')}." + f" {failed:,} cannot be shown." * bool(failed))
    raise typer.Exit(bool(failed))
