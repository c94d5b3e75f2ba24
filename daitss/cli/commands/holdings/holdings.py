"""`daitss list`, `files` and `show`."""

from typing import Annotated, Literal

import typer

from daitss.cli.indexing import prepare_to_search, say_hits
from daitss.cli.output import Json, emit, say_table
from daitss.cli.selection_options import Account, Format, Project, Where, selection
from daitss.cli.session import open_session, warn_of_lost_catalog
from daitss.model import State
from daitss.model.periods import period, years

app = typer.Typer()

ModifiedSince = Annotated[
    str,
    typer.Option(metavar="DATE", help="Only with files last changed in or after this year, month or day."),
]
ModifiedUntil = Annotated[
    str,
    typer.Option(metavar="DATE", help="Only with files last changed in or before it, such as 1998-03."),
]


@app.command("list")
def list_packages(
    context: typer.Context,
    account: Account = "",
    project: Project = "",
    state: Annotated[State | None, typer.Option(case_sensitive=False, help="Only in this state.")] = None,
    condition: Annotated[
        Literal["sound", "damaged", "lost"] | None,
        typer.Option(case_sensitive=False, help="Only archived packages in this condition."),
    ] = None,
    text: Annotated[
        str, typer.Option(help="Only with these words in a description, a name or a file's text.")
    ] = "",
    collection: Annotated[str, typer.Option(metavar="ID", help="Only in this collection, or below it.")] = "",
    format: Format = "",
    where: Where = None,
    modified_since: ModifiedSince = "",
    modified_until: ModifiedUntil = "",
    dated_since: Annotated[
        str, typer.Option(metavar="YEAR", help="Only if described as of this year or later.")
    ] = "",
    dated_until: Annotated[
        str, typer.Option(metavar="YEAR", help="Only if described as of it or earlier.")
    ] = "",
    wait: Annotated[bool, typer.Option(help="With --text, first bring the search index up to date.")] = True,
    as_json: Json = False,
) -> None:
    """List the packages, or search them."""
    from daitss.access import serializers
    from daitss.access.holdings import holdings, search
    from daitss.catalog.holdings.conditions import Condition

    states, modified = [state] if state else (), period(modified_since, modified_until)
    wanted = selection(
        account,
        project,
        format,
        where,
        states=states,
        text=text,
        modified=modified,
        collection=collection,
        dated=years(dated_since, dated_until),
    )
    with open_session(context) as session:
        warn_of_lost_catalog(session.actor.archive)
        in_condition = Condition(condition) if condition else None
        if text.strip() or any(wanted.dated):
            prepare_to_search(session.actor, wanted, wait)
        if text.strip():
            hits = search.all_hits(session.actor, wanted, in_condition)
            for hit in hits if as_json else ():
                emit(search.hit_record(hit))
            if not as_json:
                say_hits(hits)
            return
        found = holdings.list_packages(session.actor, wanted, in_condition)
        if as_json:
            for each in found:
                emit(serializers.holding_record(each))
        else:
            rows = (
                (h.ieid, h.state, h.condition, h.account, h.project, h.name, h.description.title[:60])
                for h in found
            )
            say_table(
                ("IEID", "State", "Condition", "Account", "Project", "Name", "Title"), rows, "No packages."
            )


@app.command("files")
def list_files(
    context: typer.Context,
    account: Account = "",
    project: Project = "",
    format: Format = "",
    where: Where = None,
    modified_since: ModifiedSince = "",
    modified_until: ModifiedUntil = "",
    as_json: Json = False,
) -> None:
    """List archived files, by format, date and technical metadata."""
    from daitss.access import serializers
    from daitss.access.holdings import holdings
    from daitss.reports.wording import status_in_words

    wanted = selection(account, project, format, where, modified=period(modified_since, modified_until))
    with open_session(context) as session:
        found = holdings.list_files(session.actor, wanted)
        if as_json:
            for ieid, file in found:
                emit({"ieid": ieid, **serializers.file_record(file)})
        else:
            rows = (
                (ieid, f.verdict.format.puid, status_in_words(f.verdict), f.size, f.location)
                for ieid, f in found
            )
            say_table(("IEID", "PUID", "Status", "Bytes", "File"), rows, "No files.")


@app.command()
def show(context: typer.Context, ieid: str, as_json: Json = False) -> None:
    """Show one package in full."""
    from daitss.access import serializers
    from daitss.access.holdings import holdings
    from daitss.cli.package_text import say_package

    with open_session(context) as session:
        view = holdings.show_package(session.actor, ieid)
    emit(serializers.package_record(view)) if as_json else say_package(view)
