"""`daitss versions`."""

import typer

from daitss.cli.output import Json, emit, say
from daitss.cli.session import open_session
from daitss.reports.wording import time_in_words

app = typer.Typer()

_MOST_NAMED = 20


@app.command()
def versions(context: typer.Context, ieid: str, as_json: Json = False) -> None:
    """Show what each version of a package changed, and who changed it."""
    from daitss.access.holdings.versions import list_versions, version_record

    with open_session(context) as session:
        found = list_versions(session.actor, ieid)
    if as_json:
        for change in found.changes:
            emit(version_record(change))
        return
    if not found.changes:
        say(f"{found.holding.ieid} is {found.holding.state}, and has no stored versions.")
    for change in found.changes:
        when = f", {time_in_words(change.time)}" if change.time else ""
        by = f", by {' and '.join(change.by)}" if change.by else ""
        say(f"Version {change.version}{when}{by}: {change.summary}")
        for line in change.note.splitlines():
            say(f"  {line}")
        for label, paths in change.files.items():
            for path in paths[:_MOST_NAMED]:
                say(f"  {label:<9} {path}")
            if more := len(paths[_MOST_NAMED:]):
                say(f"  {label:<9} and {more:,} more")
