"""`daitss legal-hold` and `daitss retention`."""

from typing import Annotated

import typer

from daitss.cli.job_wait import wait_until_done
from daitss.cli.output import Json, emit, say_table
from daitss.cli.session import open_session
from daitss.model import UsageError

from .rights import By, say_rights

app = typer.Typer()
holds_app = typer.Typer(help="Legal holds, which block every deletion.", no_args_is_help=True)
retention_app = typer.Typer(help="The dates on which packages come up for review.", no_args_is_help=True)
app.add_typer(holds_app, name="legal-hold")
app.add_typer(retention_app, name="retention")

Person = Annotated[str, typer.Option(metavar="EMAIL", help="Who does this. They need the right `withdraw`.")]
Note = Annotated[str, typer.Option(help="Why. It is kept in the package's history.")]


@holds_app.command("add")
def add_hold(context: typer.Context, ieid: str, note: Note, by: Person, as_json: Json = False) -> None:
    """Place a hold. While it stands, nothing of the package can be withdrawn, erased or removed."""
    from daitss.access.rights import retention

    with open_session(context, workers=True, by=by) as session:
        number = retention.place_hold(session.actor, ieid, note)
        wait_until_done(session, number, "The hold", "It blocks deletion already.")
        say_rights(session, ieid, as_json)


@holds_app.command()
def release(
    context: typer.Context,
    ieid: str,
    note: Note,
    by: Person,
    hold: Annotated[int | None, typer.Option(metavar="N", help="Which, if several stand.")] = None,
    as_json: Json = False,
) -> None:
    """Release one hold."""
    from daitss.access.rights import retention

    with open_session(context, workers=True, by=by) as session:
        number = retention.release_hold(session.actor, ieid, note, hold)
        wait_until_done(session, number, "The release", "Until then the hold stands.")
        say_rights(session, ieid, as_json)


@holds_app.command("list")
def list_holds(context: typer.Context, as_json: Json = False) -> None:
    """List the packages that are under hold."""
    from daitss.access.rights import retention

    with open_session(context) as session:
        found = retention.list_on_hold(session.actor)
    if as_json:
        for kept in found:
            emit(retention.kept_record(kept))
        return
    rows = (
        (kept.ieid, kept.account, number, f"{hold.time:%Y-%m-%d}", hold.by, hold.note)
        for kept in found
        for number, hold in enumerate(kept.holds, 1)
    )
    say_table(("IEID", "Account", "Hold", "Placed", "By", "Note"), rows, "No package is under a legal hold.")


@retention_app.command("set")
def set_date(
    context: typer.Context,
    ieid: str,
    date: Annotated[str, typer.Argument(help="The day of the review, such as 2040-12-31.")],
    note: Note = "",
    by: By = None,
    as_json: Json = False,
) -> None:
    """Set the day on which a package comes up for review. Nothing is ever deleted because of it."""
    from daitss.access.rights import retention
    from daitss.model.rights import typed_day

    if not (day := typed_day(date, last=True)):
        raise UsageError("Give a date, such as 2040-12-31. To have none, use `daitss retention clear`.")
    with open_session(context, workers=True, by=by) as session:
        wait_until_done(session, retention.set_retention(session.actor, ieid, day, note), "The date")
        say_rights(session, ieid, as_json)


@retention_app.command()
def clear(context: typer.Context, ieid: str, note: Note = "", by: By = None, as_json: Json = False) -> None:
    """Remove a package's retention date, so that it is kept with no review."""
    from daitss.access.rights import retention

    with open_session(context, workers=True, by=by) as session:
        wait_until_done(session, retention.set_retention(session.actor, ieid, None, note), "The change")
        say_rights(session, ieid, as_json)


@retention_app.command()
def due(context: typer.Context, as_json: Json = False) -> None:
    """List the packages whose retention date has come."""
    from daitss.access.rights import retention

    with open_session(context) as session:
        found = retention.list_due(session.actor)
    if as_json:
        for kept in found:
            emit(retention.kept_record(kept))
        return
    rows = (
        (kept.ieid, kept.account, kept.retain_until, "yes" if kept.holds else "", kept.title or kept.name)
        for kept in found
    )
    say_table(("IEID", "Account", "Due", "On hold", "Package"), rows, "No package is due for review.")
