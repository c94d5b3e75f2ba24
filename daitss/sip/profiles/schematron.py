"""Runs an account's Schematron rules over a document, with no access to files or the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from daitss.config.deposits import Profile
from daitss.model import Event, EventType, Outcome, Role, Unavailable, printable
from daitss.model.submission import SubmittedFile
from daitss.sip.parsing.namespaces import mets
from daitss.sip.parsing.xml import Element, parse, text_of, walk
from daitss.sip.problems import ReadingLog, Unreadable

_SCHEMATRON = "{http://purl.oclc.org/dsdl/schematron}"
_SVRL = "{http://purl.oclc.org/dsdl/svrl}"
_MAX_FAILURES = 100


def rules_fit(file: SubmittedFile) -> bool:
    """Whether it is a descriptor in METS, which is what rules are written for."""
    if file.role not in (Role.DESCRIPTOR, Role.GENERATED):
        return False
    try:
        _, root = next(walk(file.location, file.path))
    except Unreadable:
        return False
    return bool(root.tag == mets("mets"))


class Result(NamedTuple):
    failures: list[str]
    has_fired: bool
    """Whether any rule was about anything in the document."""


@dataclass(frozen=True)
class Rules:
    """One file of them. If it cannot be run, that is not the sender's trouble, so it raises Unavailable."""

    path: Path
    rejects: bool

    @property
    def detail(self) -> str:
        return printable(f"Applied the Schematron rules {self.path.name}")

    def are_for_mets(self) -> bool:
        with self._running():
            declared = parse(self.path, self.path.name).iter(f"{_SCHEMATRON}ns")
        return any(f"{{{each.get('uri')}}}mets" == mets("mets") for each in declared)

    def applied_to(self, document: Element) -> Result:
        with self._running():
            report = _compiled(self.path)(document)
        found = report.iter(f"{_SVRL}failed-assert", f"{_SVRL}successful-report")
        failures = [f"{(text_of(failure) or failure.get('test')).rstrip('.')}." for failure in found]
        return Result(failures, next(report.iter(f"{_SVRL}fired-rule"), None) is not None)

    def report(self, result: Result, name: str | None, log: ReadingLog) -> None:
        tell, failed = (log.error, Outcome.FAILURE) if self.rejects else (log.warn, Outcome.WARNING)
        for failure in result.failures[:_MAX_FAILURES]:
            tell("rule-failed", f"{failure} Change the package to meet this rule of {self.path.name}.", name)
        outcome = failed if result.failures else Outcome.SUCCESS
        log.events.append(
            Event(EventType.VALIDATION, outcome, self.detail, f"{len(result.failures)} failed.")
        )

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, Unreadable, etree.LxmlError) as error:
            raise Unavailable(
                f"The Schematron rules {self.path} cannot be run: {error}. Correct the file or the profile. "
                "Rules are ISO Schematron with XPath 1.0, and may not read other files."
            ) from error


def rules_in(profile: Profile, folder: Path) -> list[Rules]:
    return [
        *(Rules(folder / name, rejects=True) for name in profile.schematron_errors),
        *(Rules(folder / name, rejects=False) for name in profile.schematron_warnings),
    ]


def apply_rules(descriptor: Path, name: str | None, profile: Profile, folder: Path, log: ReadingLog) -> None:
    """In an account of journals, rules that do not name the namespace of METS are left for the articles."""
    document = parse(descriptor, name or descriptor.name).getroottree()
    for rules in rules_in(profile, folder):
        if not profile.journal_articles or rules.are_for_mets():
            rules.report(rules.applied_to(document), name, log)


def _compiled(rules: Path) -> etree.XSLT:
    from lxml.isoschematron import Schematron  # Importing it compiles five stylesheets.

    schema = parse(rules, rules.name)
    if schema.tag != f"{_SCHEMATRON}schema":
        raise ValueError("its root is not an ISO Schematron `schema`")
    if schema.xpath(
        "//*[local-name() = 'include' or local-name() = 'import' or local-name() = 'extends'][@href]"
    ):
        raise ValueError("it includes another file")
    stylesheet = Schematron(schema, include=False, store_xslt=True, validate_schema=False).validator_xslt
    return etree.XSLT(stylesheet, access_control=etree.XSLTAccessControl.DENY_ALL)
