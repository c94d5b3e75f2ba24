"""`daitss audit`."""

from typing import Annotated

import typer

from daitss.cli.audit_progress import AuditView
from daitss.cli.output import Json, emit, say
from daitss.cli.session import open_session
from daitss.model import UsageError

app = typer.Typer()


@app.command()
def audit(
    context: typer.Context,
    ieids: Annotated[
        list[str] | None, typer.Argument(metavar="[IEID]...", help="Only these packages.", show_default=False)
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Restore damaged files from sound copies.")
    ] = False,
    finish_withdrawal: Annotated[
        bool,
        typer.Option("--finish-withdrawal", help="Delete what a withdrawal or an erasure missed."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Read every copy in full, and report what is damaged."""
    from daitss.access.stores import recovery
    from daitss.reports.wording import counted
    from daitss.workflows.recovery.rebuild import lost_catalog_warning

    if finish_withdrawal and not (repair and ieids):
        raise UsageError("--finish-withdrawal deletes files, so it needs --repair and the packages' IEIDs.")
    view = AuditView(as_json)
    with open_session(context) as session:
        actor = session.actor
        wanted, offline = recovery.auditable(actor, ieids or ()), recovery.offline_stores(actor)
        for ieid in wanted if finish_withdrawal else ():
            for name, count in recovery.finish_withdrawal(actor, ieid).items():
                view.remark(
                    "deleted", f"{ieid} in {name}: {counted(count, 'old file')}", ieid=ieid, store=name
                )
        view.run(actor, wanted, repair)
        if warning := lost_catalog_warning(actor.archive):
            view.remark("unsettled", warning)
            view.failed = True
        for name in actor.archive.stores.names:
            if name in offline:
                view.remark("offline", f"{offline[name]} Its copies were not checked.", store=name)
            elif not (ieids or warning):
                view.store(recovery.survey_store(actor, name, repair))
    counts = {key: getattr(view, key) for key in ("checked", "damaged", "repaired", "unrecoverable")}
    if as_json:
        emit(counts)
    else:
        say(f"Files: {', '.join(f'{count:,} {key}' for key, count in counts.items())}.")
        if offline:
            say(f"Not checked, being offline: {', '.join(offline)}.")
        if view.damaged > view.unrecoverable and not repair:
            say("`daitss audit --repair` restores whatever is sound in another copy.")
    raise typer.Exit(view.failed)
