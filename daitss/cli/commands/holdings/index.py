"""`daitss index`."""

from dataclasses import asdict, astuple
from typing import Annotated

import typer

from daitss.cli.indexing import bring_up_to_date
from daitss.cli.output import Json, emit, say, say_table
from daitss.cli.selection_options import Account, selection
from daitss.cli.session import open_session

app = typer.Typer()


@app.command()
def index(
    context: typer.Context,
    ieids: Annotated[list[str] | None, typer.Argument(metavar="[IEID]...")] = None,
    account: Account = "",
    retry: Annotated[bool, typer.Option("--retry", help="Try the files that could not be read.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Drop the text, and read every file anew.")] = False,
    wait: Annotated[bool, typer.Option(help="Do the work, which otherwise goes on under `up`.")] = True,
    as_json: Json = False,
) -> None:
    """Bring the search index up to date, and list the files whose text is not in it."""
    from daitss.access.holdings import search
    from daitss.reports.wording import counted

    wanted = selection(account, "", "", None, ieids=ieids or ())
    with open_session(context) as session:
        if retry or again:
            search.index_again(session.actor, wanted, everything=again)
        if wait:
            bring_up_to_date(session.actor, wanted)
        gaps, backlog = search.gaps_of(session.actor, wanted), search.backlog_of(session.actor, wanted)
    if as_json:
        for record in (*map(asdict, gaps), asdict(backlog)):
            emit(record)
        return
    if gaps:
        say_table(("IEID", "File", "Why its text cannot be searched"), map(astuple, gaps))
    say(f"Waiting: {counted(backlog.waiting, 'package')}." if backlog.waiting else "The index is up to date.")
