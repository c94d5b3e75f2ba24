"""`daitss rejects` and `held`."""

from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, say, say_problems, say_table
from daitss.cli.session import CommandSession, open_session
from daitss.model import Problem, UsageError

from .ingest import report_outcomes

if TYPE_CHECKING:
    from daitss.access.deposits.triage import HeldWork, Reject

app = typer.Typer()
rejects = typer.Typer(help="Packages that were rejected for their sender's faults.", no_args_is_help=True)
held = typer.Typer(
    help="Work that the archive's own trouble, or a policy, has stopped.", no_args_is_help=True
)
app.add_typer(rejects, name="rejects")
app.add_typer(held, name="held")

Ieids = Annotated[list[str] | None, typer.Argument(metavar="[IEID]...")]
Every = Annotated[bool, typer.Option("--all", help="Every one that is listed.")]
Cause = Annotated[str, typer.Option(help="Every one with this code among its causes.")]


def _chosen(named: list[str] | None, every: bool, cause: str, causes: dict[str, list[str]]) -> list[str]:
    if bool(named) == bool(every or cause):
        raise UsageError("Give IEIDs, or else --all or --cause.")
    return named or [key for key, codes in causes.items() if not cause or cause.lower() in codes]


def _chosen_rejects(session: CommandSession, named: list[str] | None, every: bool, cause: str) -> list[str]:
    from daitss.access.deposits import triage

    causes = {} if named else {each.holding.ieid: each.causes for each in triage.list_rejects(session.actor)}
    found = (triage.find_reject(session.actor, ieid) for ieid in _chosen(named, every, cause, causes))
    return list(dict.fromkeys(reject.holding.ieid for reject in found))


def _chosen_held(session: CommandSession, named: list[str] | None, every: bool, cause: str) -> list[str]:
    from daitss.access.deposits import triage

    causes = {} if named else {each.key: [each.job.cause] for each in triage.list_held(session.actor)}
    found = (triage.find_held(session.actor, key) for key in _chosen(named, every, cause, causes))
    if not (keys := list(dict.fromkeys(work.key for work in found))):
        say("Nothing is held." if not cause else f"Nothing is held for {cause}.")
    return keys


@rejects.command("list")
def list_rejects(context: typer.Context, as_json: Json = False) -> None:
    """List the rejects that await triage."""
    from daitss.access import serializers
    from daitss.access.deposits import triage

    with open_session(context) as session:
        found = triage.list_rejects(session.actor)
    if as_json:
        for each in found:
            emit(serializers.reject_record(each))
    else:
        rows = (
            (r.holding.ieid, f"{r.holding.time:%Y-%m-%d}", r.holding.account, r.holding.name, _causes(r))
            for r in found
        )
        say_table(("IEID", "Received", "Account", "Name", "Causes"), rows, "No rejects.")


def _causes(reject: "Reject") -> str:
    return ", ".join(reject.causes) + (" (quarantined)" if reject.quarantined else "")


@rejects.command("show")
def show_reject(context: typer.Context, ieid: str, as_json: Json = False) -> None:
    """Show why a package was rejected, and the remedies."""
    from daitss.access import serializers
    from daitss.access.deposits import triage

    with open_session(context) as session:
        reject = triage.find_reject(session.actor, ieid)
    if as_json:
        emit(serializers.reject_record(reject))
        return
    say(f"{reject.holding.name} ({reject.holding.ieid}) was rejected: {_causes(reject)}")
    say_problems(reject.errors)
    say(f"It is in {reject.folder}, with its report. Mend it there and run `daitss rejects retry`.")


@rejects.command()
def retry(
    context: typer.Context,
    ieids: Ieids = None,
    every: Every = False,
    cause: Cause = "",
    account: Annotated[str, typer.Option(help="Deposit for this account instead.")] = "",
    project: Annotated[str, typer.Option(help="For packages whose agreement names none.")] = "",
    as_json: Json = False,
) -> None:
    """Deposit rejects again, as they now stand in rejects/, and wait for the outcome."""
    from daitss.access.deposits import bulk_triage

    with open_session(context, workers=True) as session:
        outcomes = bulk_triage.retry(
            session.actor, _chosen_rejects(session, ieids, every, cause), account, project
        )
        refusals = [each.refusal for each in outcomes if each.refusal]
        for refusal in refusals:
            complain(refusal)
        retried = [(each.key, each.ieid) for each in outcomes if each.ieid]
        all_archived = report_outcomes(session, retried, as_json)
    raise typer.Exit(0 if all_archived and not refusals else 1)


@rejects.command()
def discard(context: typer.Context, ieids: Ieids = None, every: Every = False, cause: Cause = "") -> None:
    """Delete rejects for good."""
    from daitss.access.deposits import triage

    with open_session(context) as session:
        for ieid in _chosen_rejects(session, ieids, every, cause):
            triage.discard_reject(session.actor, ieid)
            say(f"Discarded {ieid}.")


@held.command("list")
def list_held(context: typer.Context, as_json: Json = False) -> None:
    """List the held work."""
    from daitss.access import serializers
    from daitss.access.deposits import triage

    with open_session(context) as session:
        found = triage.list_held(session.actor)
    if as_json:
        for each in found:
            emit(serializers.held_record(each))
    else:
        rows = ((w.key, w.job.account, w.holding and w.holding.name, w.job.step, w.job.cause) for w in found)
        say_table(("IEID", "Account", "Name", "Step", "Cause"), rows, "Nothing is held.")


@held.command("show")
def show_held(context: typer.Context, ieid: str, as_json: Json = False) -> None:
    """Show why work is held, and the remedy."""
    from daitss.access import serializers
    from daitss.access.deposits import triage

    with open_session(context) as session:
        work = triage.find_held(session.actor, ieid)
    if as_json:
        emit(serializers.held_record(work))
        return
    say(f"{work.key} is held at the step {work.job.step}.")
    say_problems([Problem(work.job.cause, work.job.message)])
    say(f"Go on with `daitss held resume {work.key}`, or give up with `daitss held abort {work.key}`.")


@held.command()
def resume(
    context: typer.Context,
    ieids: Ieids = None,
    every: Every = False,
    cause: Cause = "",
    anyway: Annotated[
        bool,
        typer.Option("--anyway", help="Archive it though unscanned or changed, or a plan failed."),
    ] = False,
    restart: Annotated[bool, typer.Option("--restart", help="Do every step again.")] = False,
) -> None:
    """Let held work go on, and wait for the outcome."""
    from daitss.access.deposits import triage

    with open_session(context, workers=True) as session:
        chosen = _chosen_held(session, ieids, every, cause)
        _await(
            session,
            [triage.resume_held(session.actor, key, anyway, restart) for key in chosen],
            aborting=False,
        )


@held.command()
def abort(context: typer.Context, ieids: Ieids = None, every: Every = False, cause: Cause = "") -> None:
    """Give up held work. A deposit goes to rejects/; an archived package stays as it was."""
    from daitss.access.deposits import triage

    with open_session(context, workers=True) as session:
        chosen = _chosen_held(session, ieids, every, cause)
        _await(session, [triage.abort_held(session.actor, key) for key in chosen], aborting=True)


def _await(session: CommandSession, released: "list[HeldWork]", aborting: bool) -> None:
    from daitss.access.holdings.holdings import find_package
    from daitss.jobs.waiting import wait_for
    from daitss.model.hierarchy import is_hierarchy

    troubled = False
    for job in wait_for(session.actor.archive, [work.job.id for work in released], session.check):
        is_package = job.ieid and not is_hierarchy(job.ieid, job.account)
        state = find_package(session.actor, job.ieid).state if job.ieid and is_package else "done"
        say(f"{job.ieid or job.id} is {state}.{f' {job.message}' if job.message else ''}")
        troubled |= not job.finished if aborting else job.state != "done" or state == "rejected"
    raise typer.Exit(int(troubled))
