"""`daitss collection`."""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from daitss.cli.hierarchy_wait import wait_until_stored
from daitss.cli.output import Json, complain, emit, say, say_table
from daitss.cli.session import CommandSession, open_session, warn_of_lost_catalog
from daitss.model import UsageError

if TYPE_CHECKING:
    from daitss.access.collections.arranging import Changed
    from daitss.access.collections.finding_aids import Imported

app = typer.Typer()
collection = typer.Typer(help="Arrange packages in fonds, series and files.", no_args_is_help=True)
app.add_typer(collection, name="collection")

Owner = Annotated[str, typer.Option(help="The account that it belongs to.")]
Account = Annotated[str, typer.Option(help="Its account. Needed only if several have that id.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="A field of its description, such as date or description. Repeat it for more values.",
    ),
]
_CHANGES_NAMED = 50
_LEVEL = "Its level of description, such as fonds, series or file."


def _settings(typed: list[str] | None) -> list[tuple[str, str]]:
    parts = [each.partition("=") for each in typed or ()]
    if bare := [field for field, equals, _ in parts if not equals]:
        raise UsageError(f"{bare[0]!r} has no value. Write FIELD=VALUE, such as date=1900-1950.")
    return [(field, value) for field, _, value in parts]


def _finish(session: CommandSession, changed: "Changed", done: str, as_json: bool) -> None:
    stored = wait_until_stored(session, [changed.job] if changed.job else [])
    unit = changed.unit
    if as_json:
        facts = {"id": unit.id, "title": unit.label, "level": unit.level, "parent": unit.parent or None}
        emit({**facts, "account": changed.account, "stored": stored})
    else:
        say(f'{done} {unit.id}, "{unit.label}".' if changed.job else f"{unit.id} is like that already.")
    raise typer.Exit(0 if stored else 1)


@collection.command()
def add(
    context: typer.Context,
    id: Annotated[str, typer.Argument(help="Unique within the account, such as MS-12. It never changes.")],
    account: Owner,
    title: Annotated[str, typer.Option(help="Its title.")],
    parent: Annotated[str, typer.Option(metavar="ID", help="The collection that it is a part of.")] = "",
    level: Annotated[str, typer.Option(help=f"{_LEVEL} Default: the one below its parent's.")] = "",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Make a fonds, series or other grouping."""
    from daitss.access.collections.arranging import add_collection

    with open_session(context, workers=True) as session:
        added = add_collection(session.actor, id, account, title, parent, level, _settings(settings))
        _finish(session, added, "Added", as_json)


@collection.command()
def describe(
    context: typer.Context,
    id: str,
    account: Account = "",
    title: Annotated[str | None, typer.Option(help="Its new title.")] = None,
    level: Annotated[str | None, typer.Option(help=_LEVEL)] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Change a collection's title, level or description. A blank value empties a field."""
    from daitss.access.collections.arranging import describe_collection

    if title is None and level is None and not settings:
        raise UsageError("Say what to change: give --title, --level or --set.")
    with open_session(context, workers=True) as session:
        changed = describe_collection(session.actor, id, account, title, level, _settings(settings))
        _finish(session, changed, "Described", as_json)


@collection.command()
def move(
    context: typer.Context,
    id: str,
    account: Account = "",
    parent: Annotated[str | None, typer.Option(metavar="ID", help="The collection to put it in.")] = None,
    top: Annotated[bool, typer.Option("--top", help="Put it in no other collection.")] = False,
    position: Annotated[int | None, typer.Option(min=1, help="Its place among its parent's parts.")] = None,
    as_json: Json = False,
) -> None:
    """Move a collection with all that is in it. No package gets a new version."""
    from daitss.access.collections.arranging import move_collection

    if (top and parent) or not (top or position or parent is not None):
        raise UsageError("Say where to: give --parent or --top, or --position alone.")
    with open_session(context, workers=True) as session:
        moved = move_collection(session.actor, id, account, "" if top else parent, position)
        _finish(session, moved, "Moved", as_json)


@collection.command()
def remove(
    context: typer.Context,
    id: str,
    account: Account = "",
    with_parts: Annotated[
        bool, typer.Option("--with-parts", help="Also remove the collections in it, if all are empty.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Remove a collection that holds no package."""
    from daitss.access.collections.arranging import remove_collection

    with open_session(context, workers=True) as session:
        _finish(session, remove_collection(session.actor, id, account, with_parts), "Removed", as_json)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    return iter(partial(file.read, 1 << 20), b"")


def _say_changes(done: "Imported") -> None:
    for _, same_kind in groupby(done.changes(), lambda each: each.change):
        changes = list(same_kind)
        for each in changes[:_CHANGES_NAMED]:
            fields = f": {', '.join(each.fields)}" if each.fields else ""
            say(f'  {each.change} {each.id}, "{each.title[:60]}"{fields}')
        if more := len(changes[_CHANGES_NAMED:]):
            say(f"  and {more:,} more {changes[0].change}, which --json lists")


@collection.command("import")
def import_finding_aid(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A finding aid in EAD 2002 or EAD3.")],
    account: Owner,
    id: Annotated[
        str,
        typer.Option("--id", help="The collection to update, or a new id. Default: by its own identifiers."),
    ] = "",
    parent: Annotated[str, typer.Option(metavar="ID", help="The collection to put it in.")] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
    as_json: Json = False,
) -> None:
    """Make the hierarchy of a finding aid, or bring it up to date from a revised one."""
    from daitss.access.collections import finding_aids

    try:
        opened = file.open("rb")
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. Name a finding aid in EAD.") from error
    with opened, open_session(context, workers=not dry_run) as session:
        done = finding_aids.import_finding_aid(session.actor, _chunks(opened), account, id, parent, dry_run)
        stored = wait_until_stored(session, [done.job] if done.job else [])
    if as_json:
        emit(finding_aids.import_record(done))
    else:
        top = done.revision.top
        say(f'{"Would import" if dry_run else "Imported"} {top.id}, "{top.label}". {done.summary}')
        _say_changes(done)
        for warning in done.warnings:
            complain(warning)
    raise typer.Exit(0 if stored else 1)


@collection.command()
def export(
    context: typer.Context,
    id: str,
    account: Account = "",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
) -> None:
    """Write a collection as a finding aid in EAD 2002, with links to its packages."""
    from daitss.access.collections.finding_aids import export_finding_aid

    with open_session(context) as session:
        pieces = (each.encode() for each in export_finding_aid(session.actor, id, account))
    if out is None:
        sys.stdout.buffer.writelines(pieces)
        return
    try:
        with out.open("wb") as file:
            file.writelines(pieces)
    except OSError as error:
        raise UsageError(f"{out} cannot be written: {error.strerror}. Choose another --out.") from error
    say(f"Wrote {out}.")


@collection.command("list")
def list_collections(
    context: typer.Context,
    id: Annotated[str, typer.Argument(help="Only this one and those below it.", show_default=False)] = "",
    account: Annotated[str, typer.Option(help="Only this account's.")] = "",
    as_json: Json = False,
) -> None:
    """List the collections as a tree. Each one's packages include those below it."""
    from daitss.access.collections import collections

    with open_session(context) as session:
        warn_of_lost_catalog(session.actor.archive)
        found = collections.list_collections(session.actor, account, id)
        if as_json:
            for each in found:
                emit(collections.collection_record(each))
            return
        rows = (
            (e.account, "  " * e.depth + e.unit.label[:60], e.unit.level, e.totals.packages, e.unit.id)
            for e in found
        )
        say_table(("Account", "Title", "Level", "Packages", "Id"), rows, "No collections.")


@collection.command()
def show(context: typer.Context, id: str, account: Account = "", as_json: Json = False) -> None:
    """Show one collection: its place, its description and its parts."""
    from daitss.access.collections import collections
    from daitss.model.hierarchy import ELEMENTS
    from daitss.reports.wording import counted, size_in_words

    with open_session(context) as session:
        view = collections.show_collection(session.actor, id, account)
    if as_json:
        emit(collections.view_record(view))
        return
    unit, totals = view.unit, view.totals
    say(" > ".join(each.label for each in (*view.above, unit)))
    held = f"{counted(totals.packages, 'package')}, {size_in_words(totals.bytes)}"
    facts = [("Id", unit.id), ("Account", view.account), ("Level", unit.level), ("Holds", held)]
    for label, value in (*facts, *((ELEMENTS.get(name, name), value) for name, value in unit.fields)):
        say(f"  {label}: {value}".replace("\n\n", "\n    "))
    if view.children:
        say()
        rows = ((e.unit.label[:60], e.unit.level, e.totals.packages, e.unit.id) for e in view.children)
        say_table(("Part", "Level", "Packages", "Id"), rows)
