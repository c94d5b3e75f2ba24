"""`daitss inspect`: what the archive would make of some files."""

import os
import stat
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, progress, say
from daitss.model import Status, UsageError, Verdict

if TYPE_CHECKING:
    from daitss.isolation import Bounds
    from daitss.preserve.plans import ActionPlans

app = typer.Typer()

_BITSTREAMS_SHOWN = 8


@app.command()
def inspect(
    context: typer.Context,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="The files to examine.")],
    seconds: Annotated[
        float | None, typer.Option(help="A parser's time for one file, in place of validation.seconds.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Identify, validate and characterise files. Needs no archive."""
    from daitss.examine.inspection import inspect_files

    if seconds is not None and not 0 < seconds < 1e6:
        raise UsageError("--seconds must be more than 0 and less than a million.")
    readable = [name for name in files if _is_readable(name)]
    schemas, configured, bounds = _settings(context.obj)
    verdicts = inspect_files([Path(name) for name in readable], schemas, seconds or configured, bounds)
    with progress("Inspecting", len(readable), shown=not as_json and len(readable) > 1) as advance:
        for name, verdict in zip(readable, verdicts, strict=True):
            tolerated = verdict.status is Status.INVALID and _plans(context.obj).tolerates(verdict)
            if as_json:
                emit(_record(name, verdict, tolerated))
            else:
                _describe(name, verdict, tolerated)
            advance(1)
    if len(readable) < len(files):
        raise typer.Exit(2)


def _is_readable(name: str) -> bool:
    try:
        mode = os.stat(name).st_mode
        if stat.S_ISREG(mode):
            open(name, "rb").close()
            return True
    except OSError as error:
        complain(f"{name} cannot be read: {error.strerror}. Check the path.")
    else:
        kind = "a folder. Name the files in it" if stat.S_ISDIR(mode) else "not a regular file. Save it first"
        complain(f"{name} is {kind}.")
    return False


def _settings(root: Path) -> "tuple[Path | None, float, Bounds | None]":
    """The archive's schemas, time limit and bounds on parsers, if there is an archive."""
    from daitss.config.home import Home
    from daitss.config.time_limits import VALIDATION_SECONDS

    if not os.path.exists(Home(root).settings_file):
        return None, VALIDATION_SECONDS, None
    from daitss.config.settings import load
    from daitss.isolation import Bounds

    config = load(root)
    return config.home.schemas, config.settings.validation.seconds, Bounds.of(config)


@cache
def _plans(root: Path) -> "ActionPlans":
    from daitss.config.home import Home
    from daitss.preserve.plan_files import load_plans

    return load_plans(Home(root).action_plans)


def _record(name: str, verdict: Verdict, tolerated: bool) -> dict[str, object]:
    from daitss.reports.json import claim_records

    return {
        "path": name,
        "puid": verdict.format.puid,
        "format": verdict.format.name,
        "version": verdict.format.version,
        "mime": verdict.format.mime,
        "status": verdict.status,
        "tolerated": tolerated,
        "conformance": claim_records(verdict),
        "signature_puid": verdict.signature_puid,
        "reidentified": verdict.reidentified,
        "purported": verdict.purported or None,
        "restricted": bool(verdict.inhibitors),
        "ingest_level": int(verdict.ingest_level),
        "validator": verdict.validator or None,
        "basis": verdict.basis,
        "findings": [asdict(finding) for finding in verdict.findings],
        "metadata": verdict.metadata,
        "bitstreams": [{**stream.metadata, "kind": stream.kind} for stream in verdict.bitstreams],
        "inhibitors": [asdict(inhibitor) for inhibitor in verdict.inhibitors],
        "references": [asdict(reference) for reference in verdict.references],
    }


def _describe(name: str, verdict: Verdict, tolerated: bool) -> None:
    from daitss.reports.wording import status_in_words

    found, level = verdict.format, verdict.ingest_level
    say(f"{name}: {status_in_words(verdict)}")
    title = " ".join(filter(None, [found.name, found.version]))
    rows: list[tuple[str, str | None]] = [("format", f"{title} ({found.puid or 'no PUID'}, {found.mime})")]
    rows += [("purported", verdict.purported)] if verdict.purported else []
    rows += (
        [("looks like", verdict.signature_puid)] if verdict.signature_puid not in (None, found.puid) else []
    )
    rows += [("basis", verdict.basis), ("ingest level", f"{int(level)} ({level.name.lower()})")]
    rows += [("restricted", f"{inhibitor.kind}: {inhibitor.target}") for inhibitor in verdict.inhibitors]
    rows += [("treatment", "full, since its action plan tolerates these errors")] if tolerated else []
    for each in verdict.conformance:
        rows.append(
            ("claim", f"{each.claim} {each.result}{each.by and ' by '}{each.by}. {each.note}".strip())
        )
    described = [("metadata", verdict.metadata)] if verdict.metadata else []
    described += [(stream.kind, stream.metadata) for stream in verdict.bitstreams[:_BITSTREAMS_SHOWN]]
    rows += [(kind, ", ".join(f"{key} {value}" for key, value in facts.items())) for kind, facts in described]
    if (hidden := len(verdict.bitstreams) - _BITSTREAMS_SHOWN) > 0:
        rows.append(("", f"and {hidden} more bitstreams, which --json lists"))
    for finding in verdict.findings:
        place = "" if finding.offset is None else f" at byte {finding.offset}"
        rows.append((finding.severity, f"{finding.code}{place}: {finding.message}"))
    for label, text in rows:
        say(f"  {label:<13} {text}")
