"""Reports as XML, in the elements of the original DAITSS. schemas/report.xsd describes them.

Each file's element is written as soon as it is made.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lxml import etree

from ..model import Event, FileRecord, Package, Problem, Severity, Withdrawal, escape_name, printable

NAMESPACE = "http://www.fcla.edu/dls/md/daitss/"


class _Writer:
    """Elements are made with no namespace, and so take the root's when they are read."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    @contextmanager
    def within(self, tag: str, **attributes: object) -> Iterator[None]:
        with self._stream.element(tag, _attributes(attributes)):
            self._stream.write("\n")
            yield
        self._stream.write("\n")

    def write(self, *elements: Any) -> None:
        for element in elements:
            self._stream.write(element, "\n")


@contextmanager
def _report(path: Path, tag: str, /, **attributes: object) -> Iterator[_Writer]:
    with path.open("wb") as file, etree.xmlfile(file, encoding="UTF-8") as stream:
        stream.write_declaration()
        with stream.element(f"{{{NAMESPACE}}}REPORT", nsmap={None: NAMESPACE}):
            stream.write("\n")
            writer = _Writer(stream)
            with writer.within(tag, **attributes):
                yield writer


def _attributes(values: dict[str, object]) -> dict[str, str]:
    return {
        name: value.astimezone(UTC).isoformat(timespec="seconds")
        if isinstance(value, datetime)
        else printable(str(value))
        for name, value in values.items()
        if value is not None
    }


def _element(tag: str, text: str = "", **attributes: object) -> Any:
    element = etree.Element(tag, _attributes(attributes))
    element.text = printable(text) or None
    return element


def _agreement(package: Package) -> Any:
    return _element("AGREEMENT_INFO", ACCOUNT=package.agreement.account, PROJECT=package.agreement.project)


def _event(event: Event) -> Any:
    element = _element(
        "EVENT",
        TIME=event.time,
        OUTCOME=event.outcome,
        TYPE=event.type,
        STATED_IN=escape_name(event.stated_in) or None,
    )
    element.extend([_element("PROCEDURE", event.detail or event.type), _element("NOTE", event.note)])
    return element


def _problem(tag: str, problem: Problem) -> Any:
    return _element(tag, problem.message, CODE=problem.code, PATH=problem.file and escape_name(problem.file))


def write_ingest(path: Path, package: Package) -> None:
    with _package_report(path, "INGEST", package) as writer:
        _write_contents(writer, package)


def write_dissemination(
    path: Path, package: Package, requests: Sequence[Event], delivery: Sequence[tuple[str, str]]
) -> None:
    with _package_report(path, "DISSEMINATION", package) as writer:
        with writer.within("REQUEST_EVENTS", TITLE="Dissemination requests"):
            for request in requests:
                name, agents = request.detail or request.type, requesters(request)
                writer.write(
                    _element("REQUEST_EVENT", NAME=name, TIME=request.time, NOTE=request.note, AGENT=agents)
                )
        _write_contents(writer, package)
        writer.write(*(_element("DELIVERY", value, LABEL=label) for label, value in delivery))


def requesters(request: Event) -> str:
    """Who asked: the people if there are any, else the software."""
    people = [agent for agent in request.agents if agent.kind != "software"]
    return ", ".join(agent.name for agent in people or request.agents)


@contextmanager
def _package_report(path: Path, tag: str, package: Package) -> Iterator[_Writer]:
    with _report(
        path,
        tag,
        IEID=package.ieid,
        PACKAGE=escape_name(package.name),
        INGEST_TIME=package.ingested,
        VERSION=package.version,
        INGEST_LEVEL=int(package.ingest_level),
        TITLE=package.description.title or None,
    ) as writer:
        writer.write(_agreement(package))
        yield writer


def _write_contents(writer: _Writer, package: Package) -> None:
    events, warnings = defaultdict(list), defaultdict(list)
    for event in package.events:
        element = _event(event)
        for file_id in dict.fromkeys(event.files + event.outputs):
            events[file_id].append(element)
    for warning in package.warnings:
        warnings[warning.file].append(warning)
    with writer.within("FILES"):
        for file in package.stored_files:
            _write_file(writer, package, file, events.pop(file.id, []), warnings.pop(file.path, []))
    writer.write(*(_event(event) for event in package.events if not event.files))
    for remaining in warnings.values():
        writer.write(*(_problem("WARNING", warning) for warning in remaining))


def _write_file(
    writer: _Writer, package: Package, file: FileRecord, events: list[Any], warnings: list[Problem]
) -> None:
    verdict = file.verdict
    with writer.within(
        "FILE",
        DFID=f"{package.uri}/file/{file.id}",
        PATH=file.logical_path,
        SIZE=file.size,
        ORIGIN=file.origin.upper(),
        FORMAT=verdict.format.name,
        PUID=verdict.format.puid,
        STATUS=verdict.status,
        INGEST_LEVEL=int(verdict.ingest_level),
        PRESERVATION_LEVEL=file.preservation_level,
    ):
        writer.write(
            _element("MESSAGE_DIGEST", file.md5, ALGORITHM="MD5"),
            _element("MESSAGE_DIGEST", file.sha256, ALGORITHM="SHA-256"),
            *events,
        )
        for warning in warnings:
            if warning.code == "unresolved-reference":
                writer.write(_element("BROKEN_LINK", warning.message, type="unresolvable"))
        writer.write(*(_element("WARNING", warning.message, CODE=warning.code) for warning in warnings))
        for finding in verdict.findings:
            if finding.severity is not Severity.INFO:
                writer.write(
                    _element("WARNING", finding.message, CODE=finding.code, SEVERITY=finding.severity)
                )


def write_withdrawal(path: Path, tombstone: Package, withdrawal: Withdrawal) -> None:
    with _report(
        path,
        "WITHDRAWAL",
        IEID=tombstone.ieid,
        PACKAGE_NAME=escape_name(tombstone.name),
        WITHDRAWAL_TIME=withdrawal.time,
        NOTE=f"Requested by {withdrawal.requested_by}: {withdrawal.note}",
        APPROVED_BY=withdrawal.approved_by,
    ) as writer:
        writer.write(_agreement(tombstone))


def write_rejection(
    path: Path,
    name: str,
    ieid: str,
    account: str,
    errors: Sequence[Problem],
    warnings: Sequence[Problem],
    time: datetime,
    quarantined: bool,
) -> None:
    marks = {"IEID": ieid, "ACCOUNT": account or None, "QUARANTINED": str(quarantined).lower()}
    # The FAULT elements hold every error. Parsers limit the length of one text.
    lines = (": ".join(filter(None, [error.code, error.file, error.message])) for error in errors[:1000])
    with _report(path, "ERROR", REJECT_TIME=time, **marks) as writer:
        writer.write(
            _element("MESSAGE", "\n".join(lines)), _element("PACKAGE", f"{escape_name(name)} ({ieid})")
        )
        for tag, problems in (("FAULT", errors), ("WARNING", warnings)):
            for problem in problems:
                writer.write(_problem(tag, problem))


def write_notice(path: Path, subject: str, text: str) -> None:
    with _report(path, "NOTICE", SUBJECT=subject) as writer:
        writer.write(_element("MESSAGE", text))
