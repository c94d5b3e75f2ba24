"""One package, as `daitss show` prints it for a person."""

from collections.abc import Iterable, Sequence

from daitss.access.holdings.conditions import copy_state
from daitss.access.holdings.holdings import PackageView
from daitss.access.holdings.wording import mode_in_octal, modified_in_words, percent_encoded
from daitss.aip.links import location_of
from daitss.cli.output import say, say_problems, say_table
from daitss.model import Event, FileRecord
from daitss.reports.descriptions import facts_of
from daitss.reports.wording import status_in_words

_LABEL_WIDTH = 13


def say_package(view: PackageView) -> None:
    holding = view.holding
    since = holding.disposition and f", and was {holding.disposition}"
    say(f"{holding.ieid} is {holding.state}{since}.")
    _say_facts([("Name", holding.name), *facts_of(holding.description), *_custody(view).items()])
    if view.damage:
        say()
        say_table(
            ("Condition", "File", "Not sound in", "Note"),
            ((file.condition, file.path, ", ".join(file.stores), file.note) for file in view.damage),
        )
    for heading, problems in (("Errors", view.errors), ("Warnings", view.warnings)):
        if problems:
            say(f"\n{heading}")
            say_problems(problems)
    if files := [file for file in view.files if not file.superseded]:
        _say_files(files)
    if view.links:
        say()
        say_table(("Link", "Leads to"), ((location_of(link), link.target) for link in view.links))
    if view.events:
        _say_events(view.events)


def _custody(view: PackageView) -> dict[str, object]:
    holding, gone = view.holding, view.holding.withdrawal
    return {
        "Account": " / ".join(filter(None, (holding.account, holding.project))),
        "Collection": holding.collection
        and f"{' > '.join(each.label for each in view.collections)} ({holding.collection})",
        "Version": holding.version or "",
        "Condition": holding.condition
        and f"{holding.condition}. {view.condition_in_words}".removesuffix(". "),
        "Copies": ", ".join(
            f"{copy.store} ({copy_state(copy)}, read {copy.checked:%Y-%m-%d})" for copy in view.copies
        ),
        "Ingest level": "" if holding.ingest_level is None else holding.ingest_level,
        "Legal hold": "\n".join(f"by {hold.by} on {hold.time:%Y-%m-%d}: {hold.note}" for hold in view.holds),
        "Review on": view.retain_until,
        "Withdrawn": gone and f"by {gone.requested_by} and {gone.approved_by}: {gone.note}",
    }


def _say_facts(facts: Iterable[tuple[str, object]]) -> None:
    for label, value in facts:
        if value not in ("", None):
            # Indented, so that a line of a depositor's text is not taken for one of ours.
            say(f"  {label:<{_LABEL_WIDTH}} {value}".replace("\n", "\n" + " " * (_LABEL_WIDTH + 3)))


def _say_files(files: Sequence[FileRecord]) -> None:
    say()
    say_table(
        ("Id", "File", "Bytes", "PUID", "Status", "Level", "Treatment", "Mode", "Modified"),
        (
            (
                *(file.id, file.location, file.size, file.verdict.format.puid, status_in_words(file.verdict)),
                *(file.verdict.ingest_level, file.preservation_level),
                *(mode_in_octal(file.mode), modified_in_words(file.modified)),
            )
            for file in files
        ),
    )
    paths = {file.id: file.path for file in files}
    for file in files:
        if file.description or file.original_name or file.derived_as:
            say(f"\n{file.location}")
            _say_facts(facts_of(file.description) if file.description else ())
            _say_facts([("Name as sent", percent_encoded(file.original_name))])
            if file.derived_as:
                names = " or ".join(paths[id] for id in file.made_from if id in paths)
                source = f" from {names}" if names else ""
                _say_facts([("Derivative", f"{file.derived_as}, made{source} by an earlier repository")])


def _say_events(events: Sequence[Event]) -> None:
    say()
    say_table(
        ("Time (UTC)", "Event", "Outcome", "Files", "Note"),
        (
            (f"{each.time:%Y-%m-%d %H:%M:%S}", each.type, each.outcome, len(each.files) or "", _note(each))
            for each in events
        ),
    )


def _note(event: Event) -> str:
    note = (event.note or event.detail)[:70]
    return f"{note} (as stated in {event.stated_in})".lstrip() if event.stated_in else note
