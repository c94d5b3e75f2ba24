"""`daitss ingest`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, Union

import typer

from daitss.cli.hierarchy_wait import wait_until_stored
from daitss.cli.output import Json, emit, progress, say, say_problems
from daitss.cli.session import CommandSession, open_session
from daitss.model import Agreement, Problem, Refused, State, UsageError
from daitss.reports.json import problem_records

if TYPE_CHECKING:
    from daitss.access.deposits.deposits import Result
    from daitss.config.deposits import Profile
    from daitss.model.arrival import Arrival

app = typer.Typer()

_MOST_SHOWN = 20

Taken = tuple[str | None, Union[str, "Result"]]
"""A path as it was given, with its deposit's IEID or, if that is known already, its outcome."""


Paths = Annotated[list[str], typer.Argument(metavar="PATH...", help="Folders, zips, tars or 7z files.")]
Plain = Annotated[
    bool,
    typer.Option("--plain", help="Also take what has no descriptor: a folder, a zip or any single file."),
]


@app.command()
def ingest(
    context: typer.Context,
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="PATH...", help="Folders, zips, tars or 7z files.")
    ] = None,
    account: Annotated[str, typer.Option(help="Default: the one that each package's agreement names.")] = "",
    project: Annotated[str, typer.Option(help="For packages whose agreement names none.")] = "",
    plain: Plain = False,
    title: Annotated[str, typer.Option(help="The title, in place of any that the package has.")] = "",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="FIELD=VALUE", help="A Dublin Core field, such as creator. It may repeat."
        ),
    ] = None,
    collection: Annotated[str, typer.Option(metavar="ID", help="The collection that is to hold it.")] = "",
    update: Annotated[
        str, typer.Option(metavar="IEID", help="Add or replace files in this package, as a new version.")
    ] = "",
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH", help="With --update, a file or folder to leave out. It may repeat."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Deposit copies of packages, and wait for the outcome."""
    from daitss.model.arrival import Arrival
    from daitss.model.describing import parse_settings

    described = parse_settings([*([f"title={title}"] if title.strip() else []), *(settings or ())])
    arrival = Arrival(
        plain, described, collection=collection, update=update.strip(), remove=(*(remove or ()),)
    )
    _check_usage(paths, arrival)
    with open_session(context, workers=True, scans=bool(paths)) as session:
        agreement = Agreement(account, project)
        taken: list[Taken] = [] if paths else [(None, _remove(session, arrival))]
        profile = _profile_of(session, account) if account and len(paths or ()) > 1 and not update else None
        for given in deposits_among(paths or [], profile):
            taken.append(
                (given.path, _deposit(session, given, agreement, replace(arrival, warnings=given.warnings)))
            )
            arrival = replace(arrival, remove=())  # Each further path makes a version of its own.
        all_archived = report_outcomes(session, taken, as_json)
    raise typer.Exit(0 if all_archived else 1)


def _profile_of(session: CommandSession, account: str) -> "Profile | None":
    """An unknown account is left to the deposit, which is rejected for it."""
    from daitss.access.accounts.accounts import find_account

    try:
        return find_account(session.actor, account).policy.profile
    except Refused:
        return None


def _check_usage(paths: list[str] | None, arrival: "Arrival") -> None:
    if arrival.remove and not arrival.update:
        raise UsageError("--remove takes a file out of an archived package. Name that with --update IEID.")
    if not paths and not arrival.update:
        raise UsageError("Give the PATH of a package to deposit: a folder, a zip, a tar or a 7z file.")
    if not paths and (arrival.collection or not arrival.remove):
        raise UsageError(
            "Give a PATH with files to add, or --remove. To describe or place it, use `daitss describe`."
        )


def _remove(session: CommandSession, arrival: "Arrival") -> "Result":
    from daitss.access.deposits import deposits, updates

    try:
        number = updates.remove_files(session.actor, arrival.update, arrival.remove, arrival.settings)
    except Refused as refusal:
        return deposits.refused_update(refusal)
    return deposits.result_of_removal(session.actor, number, session.check)


class Given(NamedTuple):
    """One deposit among the paths of a command."""

    path: str
    lists: list[Path]
    """The lists of checksums among the other paths that name it."""
    warnings: tuple[Problem, ...]
    """Of what those lists name in vain."""
    delivery: "tuple[str, list[Path]] | None" = None
    """If it is the first of several archives that a publisher sent as one: their name, and all of them."""


def deposits_among(paths: list[str], profile: "Profile | None" = None) -> list[Given]:
    """A pattern such as batch/* names signatures, checksums and volumes too, which go with their packages."""
    from daitss.sip import sidecars

    places = {path: Path(os.path.abspath(path)) for path in paths}
    taken_along = {sidecar for place in places.values() for sidecar in sidecars.beside(place)}
    shared = sidecars.shared_lists(set(places.values()) - taken_along)
    absent = {each: _absent_from(each, {*places.values(), *taken_along}) for each in shared}
    own = [path for path in paths if places[path] not in taken_along and places[path] not in shared]
    deliveries = _deliveries_among([places[path] for path in own], profile)
    further_parts = {part for _, parts in deliveries.values() for part in parts[1:]}
    deposits = []
    for path in (path for path in own if places[path] not in further_parts):
        delivery = deliveries.get(places[path])
        parts = set(delivery[1] if delivery else [places[path]])
        lists = [each for each, named in shared.items() if parts.intersection(named)]
        deposits.append(Given(path, lists, tuple(one for each in lists for one in absent[each]), delivery))
    return deposits


def _deliveries_among(paths: list[Path], profile: "Profile | None") -> dict[Path, tuple[str, list[Path]]]:
    if not (profile and profile.journal_articles):
        return {}
    from daitss.sip.journals.parts import deliveries_among

    return deliveries_among(paths, profile)


def _absent_from(shared: Path, came: set[Path]) -> tuple[Problem, ...]:
    from daitss.sip.checksum_sources.outside import absent_from

    return absent_from(shared, {path.name for path in came})


def member_path(given: str, member: str) -> str:
    return os.path.join(given, member) if member else given


def _deposit(session: CommandSession, given: Given, agreed: Agreement, arrival: "Arrival") -> "str | Result":
    """The IEID, or why the package could not even be copied."""
    from daitss import disk
    from daitss.access.deposits.deposits import Result, deposit, refused_update
    from daitss.sip import sidecars
    from daitss.workflows.preprocessing.intake import copy_shared_lists

    named = sidecars.lead_of(Path(os.path.abspath(given.path)))
    source, work = Path(os.path.realpath(named)), session.actor.archive.home.work.resolve()
    if not given.path or work.is_relative_to(source):
        message = "It holds the archive itself. Name a package: a folder, zip or tar."
        return Result(None, State.REJECTED, [Problem("package-unreadable", message)])
    name, parts = given.delivery or (named.name, [named])
    sources = {part.name: Path(os.path.realpath(part)) for part in parts}
    sources |= {sidecar.name: sidecar for part in parts for sidecar in sidecars.beside(part)}

    def fill(folder: Path) -> None:
        if given.delivery:
            (folder := folder / name).mkdir()
            sources.update({each.name: each for each in given.lists})
        else:
            copy_shared_lists(given.lists, folder / name)
        for own_name, path in sources.items():
            disk.copy(path, folder / own_name)

    try:
        return deposit(session.actor, name, fill, agreed.account, agreed.project, arrival)
    except Refused as refusal:
        if not arrival.update:
            raise
        return refused_update(refusal)
    except OSError as error:
        if error.filename2 or not any(map(Path(error.filename or work).is_relative_to, sources.values())):
            message = f"It could not be copied into {work}: {error.strerror}. Mend that, then send it again."
            return Result(None, State.HELD, [Problem("unavailable", message)])
        message = f"{error.filename} cannot be read: {error.strerror}. Check the path and its permissions."
        return Result(None, State.REJECTED, [Problem("package-unreadable", message)])


def report_outcomes(session: CommandSession, deposits: Sequence[Taken], as_json: bool) -> bool:
    """Wait for deposits and print each outcome, in the order given. True if all were archived."""
    from daitss.access.deposits.deposits import batch_of, hierarchies_under_way

    all_archived = True
    with progress("Ingesting", len(deposits), shown=not as_json) as advance:
        for path, result in _in_order(session, deposits):
            outcomes: Iterable[tuple[str | None, Result]] = [(path, result)]
            # A batch's own IEID has become that of its first member, and the others are under way.
            if path and result.receipt and (batch := batch_of(session.actor, result.receipt)):
                outcomes = _in_order(
                    session, [(member_path(path, one.path), one.ieid) for one in batch.members]
                )
            for name, outcome in outcomes:
                _print(name, outcome, as_json)
                all_archived &= outcome.outcome is State.ARCHIVED
            advance(1)
    wait_until_stored(session, hierarchies_under_way(session.actor))
    return all_archived


def _in_order(session: CommandSession, deposits: Sequence[Taken]) -> "Iterator[tuple[str | None, Result]]":
    from daitss.access.deposits.deposits import results

    arriving = results(
        session.actor, [taken for _, taken in deposits if isinstance(taken, str)], session.check
    )
    known: dict[str | None, Result] = {}
    for path, taken in deposits:
        while isinstance(taken, str) and taken not in known:
            result = next(arriving)
            known[result.receipt] = result
        yield path, known.pop(taken) if isinstance(taken, str) else taken


def _print(path: str | None, result: "Result", as_json: bool) -> None:
    if as_json:
        problems = {"errors": problem_records(result.errors), "warnings": problem_records(result.warnings)}
        emit(
            {
                "path": path,
                "outcome": result.outcome,
                "ieid": result.ieid,
                "version": result.version or None,
                **problems,
            }
        )
        return
    version = (
        f"version {result.version} of " if result.version > 1 and result.outcome is State.ARCHIVED else ""
    )
    say(f"{path or 'The update'}: {result.outcome}" + (f" as {version}{result.ieid}" if result.ieid else ""))
    # The rarest first, so that a failed conversion is not hidden behind a warning that every file has.
    counts = Counter(each.code for each in result.warnings)
    say_problems([*result.errors, *sorted(result.warnings, key=lambda each: counts[each.code])[:_MOST_SHOWN]])
    if len(result.warnings) > _MOST_SHOWN:
        say(f"  and {len(result.warnings) - _MOST_SHOWN} more warnings: `daitss show {result.ieid}`")
