"""`daitss rights`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.job_wait import wait_until_done
from daitss.cli.output import Json, emit, say
from daitss.cli.session import CommandSession, open_session

if TYPE_CHECKING:
    from daitss.access.rights.statements import RightsView

app = typer.Typer()
rights_app = typer.Typer(help="Rights statements and embargoes.", no_args_is_help=True)
app.add_typer(rights_app, name="rights")

By = Annotated[str | None, typer.Option(metavar="EMAIL", help="Who does this. Default: you.")]
File = Annotated[str, typer.Option(metavar="PATH", help="A file or folder, in place of the whole package.")]
Start = Annotated[str, typer.Option("--from", metavar="DATE", help="Its first day.")]
Until = Annotated[str, typer.Option(metavar="DATE", help="Its last day.")]
Terms = Annotated[str, typer.Option(help="The statement in words.")]
Basis = Annotated[str, typer.Option(help="copyright, license, statute, donor, policy or other.")]


@rights_app.command()
def show(context: typer.Context, ieid: str, as_json: Json = False) -> None:
    """Show a package's rights statements, legal holds and retention date."""
    with open_session(context) as session:
        say_rights(session, ieid, as_json)


@rights_app.command()
def add(
    context: typer.Context,
    ieid: str,
    terms: Terms = "",
    basis: Basis = "",
    act: Annotated[str, typer.Option(help="What it is about, such as disseminate, publish or use.")] = "",
    restriction: Annotated[str, typer.Option(help="allow, disallow or conditional.")] = "",
    start: Start = "",
    until: Until = "",
    file: File = "",
    by: By = None,
    as_json: Json = False,
) -> None:
    """Add a rights statement, in a new version. With --until and no --act, it is an embargo."""
    from daitss.access.rights import statements
    from daitss.model.rights import is_embargo, statement_from

    statement = statement_from(terms, basis, act, restriction, start, until)
    with open_session(context, workers=True, by=by) as session:
        number = statements.add_statement(session.actor, ieid, statement, file)
        meanwhile = "It closes the content already." if statement and is_embargo(statement) else ""
        wait_until_done(session, number, "The statement", meanwhile)
        say_rights(session, ieid, as_json)


@rights_app.command()
def embargo(
    context: typer.Context,
    ieid: str,
    until: Annotated[str, typer.Option(metavar="DATE", help="Its last day. Default: no end.")] = "",
    start: Start = "",
    terms: Terms = "",
    basis: Basis = "",
    file: File = "",
    by: By = None,
    as_json: Json = False,
) -> None:
    """Close a package or a file to all but operators and those with the right `embargoed`."""
    add(context, ieid, terms, basis, "disseminate", "disallow", start, until, file, by, as_json)


@rights_app.command()
def remove(
    context: typer.Context,
    ieid: str,
    statement: Annotated[str, typer.Argument(help="Its id, as `daitss rights show` gives it.")],
    note: Annotated[str, typer.Option(help="Why. It is kept in the package's history.")] = "",
    by: By = None,
    as_json: Json = False,
) -> None:
    """Remove a rights statement or lift an embargo, in a new version."""
    from daitss.access.rights import statements

    with open_session(context, workers=True, by=by) as session:
        wait_until_done(
            session, statements.remove_statement(session.actor, ieid, statement, note), "The change"
        )
        say_rights(session, ieid, as_json)


def say_rights(session: CommandSession, ieid: str, as_json: bool) -> None:
    """All that bears on a package's use and keeping, as it now stands."""
    from daitss.access.rights import statements

    view = statements.show_rights(session.actor, ieid)
    if as_json:
        emit(statements.rights_record(view))
    else:
        _say_view(view)


def _say_view(view: "RightsView") -> None:
    from daitss.reports.descriptions import statement_in_words

    say(view.closed.in_words or f"{view.holding.ieid} is under no embargo today.")
    for number, hold in enumerate(view.holds, 1):
        say(f"Legal hold {number} was placed by {hold.by} on {hold.time:%Y-%m-%d}: {hold.note}")
    if not view.holds:
        say("No legal hold stands on it.")
    if view.retain_until:
        say(f"Its retention date is {view.retain_until}{', so it is due for review' if view.is_due else ''}.")
    for each in view.statements:
        say(
            f"\n{each.id}  {each.path or 'The whole package'}{each.embargo and f' (embargo: {each.embargo})'}"
        )
        say(
            textwrap.fill(
                statement_in_words(each.statement), 110, initial_indent="  ", subsequent_indent="  "
            )
        )
