"""One run of a harvest: list what has changed, then fetch, examine and perhaps deposit each record."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from lxml import etree

from daitss import disk
from daitss.archive import Archive
from daitss.catalog.planning import harvests
from daitss.catalog.planning.harvests import Harvest, HarvestedFile, HarvestedRecord, Place
from daitss.examine.registry import registry
from daitss.examine.sandboxed import Judge, Judgement
from daitss.examine.verdicts import BYTESTREAM, Specimen
from daitss.isolation import SandboxFailed
from daitss.model import (
    Agreement,
    DaitssError,
    IngestLevel,
    Problem,
    Refused,
    Status,
    Unavailable,
    Verdict,
    printable,
)
from daitss.model.interruptions import NO_VALIDATOR
from daitss.model.verdict import CREATING_APPLICATION
from daitss.sip.metadata.describer import Describer
from daitss.sip.writing.harvested import describe

from .client import Client
from .gathering import Download, Gathering
from .listing import list_records
from .partial import format_by_start
from .protocol import Provider, parse

_MOST_UNANSWERED = 10
_MOST_TROUBLES = 5
_GUESSED = Problem(
    "harvest-guessed",
    "The record does not say which files are its own, so the files linked from its page were taken.",
)


@dataclass(frozen=True)
class Depositing:
    agreement: Agreement
    send: Callable[[str, Path, tuple[Problem, ...]], tuple[str, bool]]
    """Deposits a record's SIP, given its OAI identifier, its folder and warnings, unless the archive has it.

    Returns the package's IEID, and whether it is settled. If not, the next run offers the record again.
    """


@dataclass(frozen=True)
class Progress:
    listed: Callable[[int], None] = lambda count: None
    visiting: Callable[[Sequence[int]], Iterator[int]] = iter


@dataclass(frozen=True)
class Run:
    archive: Archive
    harvest: Harvest
    provider: Provider
    depositing: Depositing | None

    @property
    def _scratch(self) -> Path:
        return self.archive.home.work / f"harvest-{self.harvest.name}"

    def visit_all(self, progress: Progress) -> None:
        with self.archive.transaction() as session:
            cap = self.archive.settings.harvest.file_bytes
            ids = harvests.to_visit(session, self.harvest.name, cap, bool(self.depositing))
        prefix, unanswered = self.provider.file_list_prefix() if ids else "", 0
        try:
            for id in progress.visiting(ids):
                disk.remove(self._scratch)
                gathering = self._visit(id, prefix)
                unanswered = unanswered + 1 if gathering.unanswered else 0
                if unanswered >= _MOST_UNANSWERED:
                    raise Unavailable(f"The repository has stopped answering. {gathering.troubles[-1]}")
        finally:
            disk.remove(self._scratch)

    def _visit(self, id: int, prefix: str) -> Gathering:
        with self.archive.transaction() as session:
            record, source = harvests.record_with_source(session, id)
        sip = self._scratch / _package_name(self.harvest.url, record.identifier)
        gathering = Gathering(self.provider, sip / "files", self.archive.settings.harvest.file_bytes)
        gathering.gather(record.identifier, parse(source), prefix)
        files = list(self._examined(gathering.downloads))
        whole = files and not gathering.troubles and all(file.cut_at is None for file in files)
        settled = not record.ieid
        if self.depositing and whole:
            _complete(sip, record, source, gathering, self.depositing.agreement)
            warnings = (_GUESSED,) if gathering.is_guess else ()
            ieid, settled = self.depositing.send(record.identifier, sip, warnings)
            record = replace(record, ieid=ieid)
        trouble = "\n".join(gathering.troubles[:_MOST_TROUBLES])
        with self.archive.transaction() as session:
            found = replace(record, found_by=gathering.found_by, trouble=trouble)
            harvests.visited(session, id, found, files, due=gathering.may_pass, outdated=not settled)
        return gathering

    def _examined(self, downloads: Sequence[Download]) -> Iterator[HarvestedFile]:
        archive = self.archive
        seconds = archive.settings.validation.seconds
        judge = Judge(
            archive.sandbox, archive.home.schemas, seconds, with_authorities=False, matcher=archive.matcher
        )
        specimens = [
            Specimen(each.path, each.path.name, each.path.stat().st_size, root=each.path.parent)
            for each in downloads
        ]
        for download, judgement in zip(downloads, list(judge.judge(specimens)), strict=True):
            if download.cut_at is not None:
                judgement = replace(judgement, verdict=self._by_start(download.path, judgement.verdict))
            yield _harvested(download, judgement)

    def _by_start(self, path: Path, verdict: Verdict) -> Verdict:
        """The cut is ours, so the file is neither sound nor damaged: it is identified at most."""
        found = verdict.format
        if verdict.status is Status.MALFORMED:
            with suppress(SandboxFailed):
                seconds = self.archive.settings.validation.seconds
                found = (
                    self.archive.sandbox.call(format_by_start, path, seconds=seconds, reads=[path.parent])
                    or found
                )
        level = IngestLevel.INTACT if found == BYTESTREAM else IngestLevel.IDENTIFIED
        return Verdict(found, Status.UNCHECKED, level)


def run(archive: Archive, name: str, full: bool, depositing: Depositing | None, progress: Progress) -> None:
    """What stops the run is noted with the harvest and raised. The next run goes on from there."""
    with archive.catalog.dedicated_connection() as connection:
        if not connection.try_lock(f"harvest {name}"):
            raise Refused(f"{name} is being harvested already. Wait for that run to end.")
        with archive.transaction() as session:
            [harvest] = (each for each in harvests.listed(session) if each.name == name)
            if full:
                place = Place(harvest.place.since, full=harvests.clock(session).isoformat())
                harvest = replace(harvest, place=place)
                harvests.move(session, name, place)
        provider = Provider(harvest.url, Client(archive.settings))
        try:
            list_records(archive, harvest, provider, provider.identify(), progress.listed)
            Run(archive, harvest, provider, depositing).visit_all(progress)
        except DaitssError as trouble:
            with archive.transaction() as session:
                harvests.change(session, name, trouble=printable(str(trouble)))
            raise Unavailable(f"{trouble} `daitss harvest {name}` goes on from here.") from trouble
        with archive.transaction() as session:
            harvests.change(session, name, trouble="", finished=harvests.clock(session))


def _package_name(url: str, identifier: str) -> str:
    """The same in every run, which is how a record that was deposited already is known."""
    digest = hashlib.sha256(f"{url} {identifier}".encode()).hexdigest()[:10]
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', identifier)[-60:].strip('-') or 'record'}-{digest}"


def _complete(
    sip: Path, record: HarvestedRecord, source: bytes, gathering: Gathering, agreement: Agreement
) -> None:
    """Add to the files the record as it was harvested, and a descriptor."""
    (sip / "source").mkdir()
    (sip / "source" / "record.xml").write_bytes(source)
    if gathering.file_list is not None:
        listed = etree.tostring(gathering.file_list, encoding="UTF-8", xml_declaration=True, with_tail=False)
        (sip / "source" / "file-list.xml").write_bytes(listed)
    describer = Describer()
    describer.identify(record.identifier, record.title)
    describer.read(parse(source))
    description = describer.description()
    origins = [("harvested from", gathering.provider.url), *(("source", d.url) for d in gathering.downloads)]
    describe(sip, replace(description, fields=(*description.fields, *origins)), agreement)


def _harvested(download: Download, judgement: Judgement) -> HarvestedFile:
    verdict = judgement.verdict
    versions = (kind.version for kind in registry().validators if kind.name == verdict.validator)
    return HarvestedFile(
        download.url,
        download.path.name,
        download.size,
        download.cut_at,
        verdict.format.puid or "",
        verdict.format.name,
        verdict.format.version,
        verdict.status,
        verdict.validator,
        int(verdict.ingest_level),
        not verdict.purported and any(finding.code == NO_VALIDATOR for finding in verdict.findings),
        str(next(versions, "")),
        judgement.identifiers[0].note if judgement.identifiers else "",
        str(verdict.metadata.get(CREATING_APPLICATION, "")),
    )
