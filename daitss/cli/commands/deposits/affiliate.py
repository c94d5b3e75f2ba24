"""`daitss check` and `daitss pack`: an affiliate's tools, which need no archive."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, emit, progress, say, say_problems
from daitss.model import Agreement, Problem
from daitss.reports.json import problem_records

from .ingest import Paths, Plain, deposits_among, member_path

if TYPE_CHECKING:
    from daitss.workflows.preprocessing.dry_run import Checked

app = typer.Typer()

_WARNINGS_SHOWN = 20


@app.command()
def check(
    paths: Paths,
    account: Annotated[str | None, typer.Option(help="The account that they will be deposited for.")] = None,
    project: Annotated[str | None, typer.Option(help="The project of those that name none.")] = None,
    policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The account's policy, to apply its profile.")
    ] = None,
    plain: Plain = False,
    as_json: Json = False,
) -> None:
    """Give the archive's verdict on packages before they are sent. Needs no archive."""
    from daitss.config.policy import Policy
    from daitss.config.reading import read_toml, validated
    from daitss.workflows.preprocessing import dry_run

    profile = (validated(Policy, read_toml(policy), policy) if policy else Policy()).profile
    agreement, rules = Agreement(account or "", project or ""), policy.parent if policy else None
    deposits, rejected = deposits_among(paths, profile), False
    with progress("Checking", len(deposits), shown=not as_json) as advance:
        for given, lists, warnings, delivery in deposits:
            if delivery:
                verdicts = dry_run.check_delivery(*delivery, lists, agreement, profile, rules)
            else:
                verdicts = dry_run.check(Path(given), agreement, profile, rules, plain, lists, warnings)
            for checked in verdicts:
                path = member_path(given, checked.member)
                rejected |= bool(checked.errors)
                if as_json:
                    emit({**_record(path, checked), "not_checked": dry_run.LEFT_TO_THE_ARCHIVE})
                else:
                    _describe(path, checked)
            advance(1)
    if not as_json:
        say("\n  - ".join(["\nOnly the archive can check:", *dry_run.LEFT_TO_THE_ARCHIVE]))
    raise typer.Exit(int(rejected))


@app.command()
def pack(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The files to send. It is not altered.")],
    account: Annotated[str, typer.Option(help="Your account's code.")],
    project: Annotated[str, typer.Option(help="The project's code.")],
    out: Annotated[Path, typer.Option(help="The SIP to make: a folder, NAME.zip or NAME.tar[.gz|.bz2|.xz].")],
    title: Annotated[str, typer.Option(help="The package's title.")] = "",
    as_json: Json = False,
) -> None:
    """Make a METS SIP from a plain folder. Needs no archive."""
    from daitss.sip.writing import packing

    warnings: list[Problem] = []
    with progress("Packing", None, shown=not as_json):
        packing.pack(folder, out, Agreement(account.strip(), project.strip()), title, warnings)
    if as_json:
        emit({"path": str(out), "warnings": problem_records(warnings)})
    else:
        say(f"Made {out}.")
        _say_warnings(warnings)


def _outcome(checked: "Checked") -> str:
    return "rejected" if checked.errors else "acceptable"


def _record(path: str, checked: "Checked") -> dict[str, object]:
    return {
        "path": path,
        "outcome": _outcome(checked),
        "ieid": None,
        "title": checked.description.title,
        "errors": problem_records(checked.errors),
        "warnings": problem_records(checked.warnings),
    }


def _describe(path: str, checked: "Checked") -> None:
    agreed, title = checked.agreement, checked.description.title
    facts = (
        f"{checked.files} files",
        f"{agreed.account}/{agreed.project}" if agreed else "",
        title and f'"{title}"',
    )
    summary = "" if checked.errors else f" ({', '.join(filter(None, facts))})"
    say(f"{path}: {_outcome(checked)}{summary}")
    say_problems(checked.errors)
    _say_warnings(checked.warnings)


def _say_warnings(warnings: Sequence[Problem]) -> None:
    if warnings:
        say("  Warnings:")
        say_problems(warnings[:_WARNINGS_SHOWN])
    if (hidden := len(warnings) - _WARNINGS_SHOWN) > 0:
        say(f"  and {hidden} more, which --json lists")
