"""Applies an account's Schematron rules to an article, so that one set in JATS serves for every publisher."""

from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from daitss.config.deposits import Profile
from daitss.model import Event, EventType, Outcome, Problem, printable
from daitss.sip.parsing.xml import Element
from daitss.sip.problems import ReadingLog
from daitss.sip.profiles.schematron import rules_in

from .dialects import JATS
from .documents import local_name, read_document, without_namespaces

UNCHECKED = "rules-unchecked"


def is_jats(text: Path) -> bool:
    """Or NLM, which has the same elements."""
    document = read_document(text)
    return bool(document and without_namespaces(document.root).xpath(f"boolean({JATS.test})"))


def apply_to_article(name: str, forms: list[Path], profile: Profile, folder: Path, log: ReadingLog) -> None:
    """Each file of rules is applied to the first of the text's `forms` that it has a rule about."""
    for rules in (each for each in rules_in(profile, folder) if not each.are_for_mets()):
        results = (rules.applied_to(tree) for form in forms for tree in _readings(form))
        if result := next((each for each in results if each.has_fired), None):
            rules.report(result, name, log)
            continue
        message = f"No rule of {rules.path.name} is about any element that it has, so they checked nothing."
        log.warn(UNCHECKED, f"{message} They may be written for another DTD.", name)
        log.events.append(Event(EventType.VALIDATION, Outcome.UNCHECKED, rules.detail, printable(message)))


def applied_once_normalized(
    name: str, text: Path, normalized: list[Path], profile: Profile, folder: Path
) -> tuple[list[Problem], list[Problem], list[Event]]:
    """The errors, warnings and events. A text in JATS has none, since it was checked when it was read."""
    log = ReadingLog()
    if not is_jats(text):
        apply_to_article(name, [*normalized, text], profile, folder, log)
    return log.errors, log.warnings, log.events


def _readings(text: Path) -> Iterator[Element]:
    """Some publishers put JATS in a namespace of their own, which rules for JATS know nothing of."""
    if document := read_document(text):
        yield document.root.getroottree()
        if own := str(document.root.tag).rpartition("}")[0]:
            for element in document.root.iter(f"{own}}}*"):
                element.tag = local_name(element)
            yield etree.ElementTree(document.root)
