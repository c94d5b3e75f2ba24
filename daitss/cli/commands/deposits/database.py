"""`daitss database`: from a live database to a SIP, and from an archived one back."""

import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, emit, progress, say, say_problems, say_table
from daitss.model import Agreement, UsageError
from daitss.reports.json import problem_records
from daitss.reports.wording import counted

if TYPE_CHECKING:
    from daitss.plugin import DatabaseFormat, Transfer

app = typer.Typer()
database = typer.Typer(help="Export a live database as a SIP, or restore one.", no_args_is_help=True)
app.add_typer(database, name="database")

PasswordFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Read the password from the first line of this file, or of - (stdin)."),
]
AskPassword = Annotated[bool, typer.Option("--ask-password", help="Ask for the password.")]
# Typer's own complaint of a word too many would repeat it, and it may be a URL with its password.
_OWN_COMPLAINT = {"allow_extra_args": True}


@database.command(context_settings=_OWN_COMPLAINT)
def export(
    context: typer.Context,
    url: Annotated[
        str, typer.Argument(metavar="URL", help="postgresql://USER@HOST/NAME or mariadb://USER@HOST/NAME.")
    ],
    out: Annotated[Path, typer.Option(help="The SIP to make: a folder, NAME.zip or NAME.tar[.gz|.bz2|.xz].")],
    account: Annotated[str, typer.Option(help="Your account's code.")] = "",
    project: Annotated[str, typer.Option(help="The project's code.")] = "",
    title: Annotated[str, typer.Option(help="The package's title.")] = "",
    partial: Annotated[
        bool, typer.Option("--partial", help="Go on without the rows that the user may not read.")
    ] = False,
    password_file: PasswordFile = None,
    ask_password: AskPassword = False,
    as_json: Json = False,
) -> None:
    """Make a SIP of one snapshot of a live database, and prove it against the source. Needs no archive."""
    from daitss.sip.writing import staging

    _prepare(context)
    staging.require_vacant(out)
    password, agreement = _password(password_file, ask_password), Agreement(account.strip(), project.strip())
    with progress("Exporting", None, shown=not as_json), staging.staged(out) as sip:
        done = _format().export(url, password, sip, partial)
        agreed = agreement if agreement.account or agreement.project else None
        staging.describe_files(sip, title or f"The database {done.database}", agreed)
    _report(done, out, f"Made {out}. Its rows and digests match the source's", as_json)


@database.command(context_settings=_OWN_COMPLAINT)
def restore(
    context: typer.Context,
    source: Annotated[
        Path, typer.Argument(metavar="SIARD", help="The file, or a SIP or DIP that holds one.")
    ],
    url: Annotated[str, typer.Argument(metavar="URL", help="postgresql://USER@HOST/NAME or sqlite:///FILE.")],
    password_file: PasswordFile = None,
    ask_password: AskPassword = False,
    as_json: Json = False,
) -> None:
    """Load an archived database into an empty one, and check what was loaded. Needs no archive."""
    _prepare(context)
    if not source.exists():
        # It is not named if it may be the URL, in the wrong place.
        named = "The first argument" if ":" in str(source) else source
        raise UsageError(f"{named} is not a file. Give the archived file, and then the database's URL.")
    password = _password(password_file, ask_password)
    with progress("Restoring", None, shown=not as_json):
        done = _format().restore(source, url, password)
    _report(done, source, f"Restored {source}. The loaded rows and digests match the file's", as_json)


def _prepare(context: typer.Context) -> None:
    if context.args:
        raise UsageError("There are too many arguments. Put the URL in single quotes, and see --help.")
    # Unwinding removes what is half made.
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) is signal.SIG_DFL:
            signal.signal(stop, lambda number, _: sys.exit(128 + number))


def _format() -> "DatabaseFormat":
    from daitss.plugin.discovery import DATABASES, discover

    found = discover(DATABASES)
    if not found.loaded:
        raise UsageError(
            " ".join([*found.broken.values(), "No database format is installed. Reinstall DAITSS."])
        )
    chosen: DatabaseFormat = next(iter(found.loaded.values()))()
    return chosen


def _password(file: Path | None, ask: bool) -> str | None:
    if ask:
        return str(typer.prompt("Password", hide_input=True, err=True))
    if file is None:
        return None
    try:
        data = sys.stdin.buffer.readline() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise UsageError(f"The password file cannot be read: {error.strerror}. Check its name.") from None
    try:
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r", "\n").partition("\n")[0]


def _report(done: "Transfer", path: Path, summary: str, as_json: bool) -> None:
    rows = sum(table.rows for table in done.tables)
    if as_json:
        emit({"path": str(path), **asdict(done), "rows": rows, "warnings": problem_records(done.warnings)})
        return
    listed = [
        (".".join(filter(None, (each.schema, each.name))), f"{each.rows:,}", each.digest[:16])
        for each in done.tables
    ]
    say_table(("Table", "Rows", "Digest"), listed, "It has no tables.")
    if done.warnings:
        say("Warnings:")
        say_problems(done.warnings)
    say(f"{summary}: {counted(len(done.tables), 'table')}, {counted(rows, 'row')}.")
