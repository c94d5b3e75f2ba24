"""Runs an account's Schematron rules over a descriptor or an article. They can open no file or address."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lxml import etree

from daitss.config.deposits import Profile
from daitss.model import Event, EventType, Outcome, Role, Unavailable, printable
from daitss.model.submission import SubmittedFile
from daitss.sip.journals.documents import local_name, read_document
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


def apply_rules(
    descriptor: Path,
    name: str | None,
    profile: Profile,
    folder: Path,
    log: ReadingLog,
    article: SubmittedFile | None = None,
) -> None:
    """Rules that cannot be run are the archive's trouble, not the sender's: they raise Unavailable.

    In an account of journals, those that do not name the namespace of METS are for an `article`'s text.
    """
    document = parse(descriptor, name or descriptor.name).getroottree()
    for files, report, outcome in (
        (profile.schematron_errors, log.error, Outcome.FAILURE),
        (profile.schematron_warnings, log.warn, Outcome.WARNING),
    ):
        for rules in (folder / file for file in files):
            with _running(rules):
                if not profile.journal_articles or _are_for_mets(rules):
                    subject, result = name, _compiled(rules)(document)
                elif not article:
                    continue
                elif (result := _applied_to_article(_compiled(rules), article.location)) is not None:
                    subject = article.path
                else:
                    _note_that_none_fits(rules, article, log)
                    continue
            failures = _failures(result)
            for failure in failures[:_MAX_FAILURES]:
                report(
                    "rule-failed", f"{failure} Change the package to meet this rule of {rules.name}.", subject
                )
            detail, note = printable(f"Applied the Schematron rules {rules.name}"), f"{len(failures)} failed."
            log.events.append(
                Event(EventType.VALIDATION, outcome if failures else Outcome.SUCCESS, detail, note)
            )


@contextmanager
def _running(rules: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, Unreadable, etree.LxmlError) as error:
        raise Unavailable(
            f"The Schematron rules {rules} cannot be run: {error}. Correct the file or the profile. "
            "Rules are ISO Schematron with XPath 1.0, and may not read other files."
        ) from error


def _are_for_mets(rules: Path) -> bool:
    declared = parse(rules, rules.name).iter(f"{_SCHEMATRON}ns")
    return any(f"{{{each.get('uri')}}}mets" == mets("mets") for each in declared)


def _applied_to_article(rules: etree.XSLT, text: Path) -> Element | None:
    """None if no rule is about anything in it. Some publishers put JATS in a namespace of their own."""
    if not (document := read_document(text)):
        return None
    result = rules(document.root.getroottree())
    if next(result.iter(f"{_SVRL}fired-rule"), None) is None and (
        own := etree.QName(document.root).namespace
    ):
        for element in document.root.iter(f"{{{own}}}*"):
            element.tag = local_name(element)
        result = rules(document.root.getroottree())
    return None if next(result.iter(f"{_SVRL}fired-rule"), None) is None else result


def _note_that_none_fits(rules: Path, article: SubmittedFile, log: ReadingLog) -> None:
    message = f"No rule of {rules.name} is about any element that it has, so those rules checked nothing."
    log.warn("rules-unchecked", f"{message} They may be written for another DTD.", article.path)
    detail = printable(f"Applied the Schematron rules {rules.name}")
    log.events.append(Event(EventType.VALIDATION, Outcome.UNCHECKED, detail, printable(message)))


def _failures(result: Element) -> list[str]:
    found = result.iter(f"{_SVRL}failed-assert", f"{_SVRL}successful-report")
    return [f"{(text_of(failure) or failure.get('test')).rstrip('.')}." for failure in found]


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
