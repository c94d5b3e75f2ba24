"""`daitss profile`."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from daitss.cli.output import Json, emit, say, say_table
from daitss.cli.selection_options import Account, Project
from daitss.cli.session import open_session
from daitss.model.verdict import document_type_in

if TYPE_CHECKING:
    from daitss.access.planning.profiles import AssessedHolderFormats
    from daitss.planning.applications import ApplicationShare
    from daitss.planning.profile import FormatShare

app = typer.Typer()

Harvests = Annotated[
    list[str] | None,
    typer.Option("--harvest", help="This harvest instead of the archive; repeat it to combine several."),
]

_BAR_WIDTH = 16
_NAME_WIDTH = 40
_FORMATS_SHOWN = 4


@app.command()
def profile(
    context: typer.Context,
    account: Account = "",
    project: Project = "",
    harvests: Harvests = None,
    format: Annotated[
        str, typer.Option(help="List the packages with this PUID or format, or with `unidentified` files.")
    ] = "",
    by: Annotated[
        Literal["format", "application"],
        typer.Option(
            case_sensitive=False, help="Count by format, or by the application that made each file."
        ),
    ] = "format",
    as_json: Json = False,
) -> None:
    """Show the holdings by format, with their risks and ingest levels."""
    from daitss.access.planning import profiles

    scope = profiles.scope_of(account, project, harvests)
    with open_session(context) as session:
        if by == "application":
            _say_applications(profiles.application_profile(session.actor, scope, format), as_json)
        elif format and as_json:
            for held in profiles.all_holders(session.actor, scope, format):
                emit(profiles.holder_record(held, scope))
        elif format:
            for bar in profiles.drill_down(session.actor, scope, format, 0, 0).bars:
                opens = f" It opens in {', '.join(bar.renderers)}." if bar.renderers else ""
                say(f"{bar.label} ({bar.format.puid or 'no PUID'}): {' '.join(bar.rating.reasons)}{opens}\n")
            _say_holders(profiles.all_holders(session.actor, scope, format), format, bool(harvests))
        elif as_json:
            for bar in profiles.format_profile(session.actor, scope):
                emit(profiles.bar_record(bar))
        else:
            say_chart(profiles.format_profile(session.actor, scope))


def _shortened(name: str, ending: str = "") -> str:
    if document_type_in(name):  # Its version, which tells it from the others, is near its end.
        return name
    room = _NAME_WIDTH - len(ending)
    return (name if len(name) <= room else f"{name[: room - 3].rstrip()}...") + ending


def _drawn(share: float) -> str:
    eighths = max(1, round(share * _BAR_WIDTH * 8))
    if not sys.stdout.encoding.lower().startswith("utf"):
        return "#" * max(1, eighths // 8)
    return "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()


def _remarks(bar: "FormatShare") -> str:
    counts = {"with successor": bar.succeeded, "by the archive": bar.by_archive, "partial": bar.partial}
    return ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)


def say_chart(bars: "Sequence[FormatShare]") -> None:
    from daitss.reports.wording import counted, size_in_words

    rows = (
        (
            _shortened(bar.format.name, bar.version and f" {bar.version[:12]}"),
            bar.format.puid or "-",
            _drawn(bar.files / bars[0].files),
            f"{bar.files:,}".rjust(max(len("Files"), len(f"{bars[0].files:,}"))),
            size_in_words(bar.bytes).rjust(9),
            bar.rating.risk,
            " ".join(f"{level}:{count:,}" for level, count in enumerate(bar.levels) if count),
            _remarks(bar),
        )
        for bar in bars
    )
    say_table(("Format", "PUID", "", "Files", "     Size", "Risk", "Level:files", ""), rows, "No files yet.")
    if bars:
        files, size = sum(bar.files for bar in bars), sum(bar.bytes for bar in bars)
        say(f"\n{counted(files, 'file')}, {size_in_words(size)}, {counted(len(bars), 'format')}.")
        say("Ingest levels: 0 intact, 1 identified, 2 unrestricted, 3 characterised, 4 valid.")


def _say_applications(shares: "Sequence[ApplicationShare]", as_json: bool) -> None:
    from daitss.access.planning.profiles import application_record
    from daitss.reports.wording import size_in_words

    if as_json:
        for share in shares:
            emit(application_record(share))
        return
    rows = (
        (
            share.name or "(not stated)",
            f"{share.files:,}",
            size_in_words(share.bytes),
            ", ".join(f"{count:,} {puid or name}" for (puid, name), count in share.formats[:_FORMATS_SHOWN])
            + (f" and {more} more" if (more := len(share.formats[_FORMATS_SHOWN:])) else ""),
        )
        for share in shares
    )
    say_table(("Application", "Files", "Size", "Formats"), rows, "No such files.")


def _say_holders(holders: "Iterable[AssessedHolderFormats]", format: str, harvested: bool) -> None:
    rows = (
        (
            each.holder.id + ("" if each.condition in (None, "sound") else f" ({each.condition})"),
            each.holder.owner,
            _shortened(each.holder.title),
            each.files,
            f"{each.with_parallel} as {', '.join(puid or name for puid, name in each.parallels)}"
            if each.with_parallel
            else "none",
            ", ".join(f"{count} {name} ({puid or 'no PUID'})" for (puid, name), count in each.others),
        )
        for each in holders
    )
    holder = ("Record", "Harvest") if harvested else ("IEID", "Account")
    empty = f"No file here is {format}. `daitss profile` lists the formats."
    say_table((*holder, "Title", "Files", "Parallel", "Other files"), rows, empty)
