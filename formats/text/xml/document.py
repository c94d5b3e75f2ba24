"""Checks one XML document: well-formedness first, then its DTD, then its schemas."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from daitss.model import Finding, Severity
from daitss.plugin import Malformed, Observation, Property, Resolver, Text

from ...findings import error, fatal, unchecked, unvalidated, without_repeats
from ..characters import survey
from .document_types import Opening, type_properties
from .markup import Declaration, Outline, outline
from .reading import LARGEST_TREE, Discard, Entities, described, fatal_finding, is_fatal
from .schemas import validate_against_schemas
from .source import UNBOUND
from .spelling import spelling_faults

_OPENING_ELEMENTS = 6
_RESERVED = re.compile("xml namespace|xmlns (?:prefix|namespace)")
_ENTITY_VALUE = re.compile(r'ENTIT(?:Y|IES) attribute (\S+) reference an (?:unknown )?entity "(.*?)"')


def describe_text(path: Path, declaration: Declaration) -> Text:
    line_ends = None
    with suppress(Malformed, UnicodeError):
        line_ends = survey(path, declaration.codec, "replace").line_ends
    return Text(encoding=declaration.encoding, line_ends=line_ends)


def check_document(path: Path, resolver: Resolver) -> Iterator[Observation]:
    declaration = Declaration.of(path)
    entities, target = Entities(path, resolver), Discard()
    _, log = entities.parse(target=target)
    yield describe_text(path, declaration)
    # XML §1.2 and §2.1: breaking a well-formedness constraint is a fatal error.
    if stop := next(filter(is_fatal, log), None):
        yield _not_well_formed(stop, entities)
        return
    yield Property("version", declaration.version)
    # XML §2.8, the production VersionNum.
    if not re.fullmatch(r"1\.[0-9]+", declaration.version):
        yield fatal("xml-not-well-formed", f"There is no XML version {declaration.version!r}.")
    # XML §4.3.4.
    if entities.has_later_version:
        yield fatal("xml-not-well-formed", "It is XML 1.0, and so may not use an entity that is XML 1.1.")
    opening = _opening(entities)
    namespace = opening.namespace
    yield Property("root", opening.root)
    if namespace:
        yield Property("namespace", namespace)
    found = outline(path, declaration.codec)
    yield from found.references
    yield from type_properties(opening, found.references)
    # A colon is an ordinary name character (XML §2.3) where a DTD, and no namespace, gives names meaning.
    has_dtd = found.declares_elements or len(entities.files) > 1 or bool(entities.missing)
    yield from without_repeats(
        _lesser_faults(log, target.uses_namespaces or not has_dtd, bool(entities.missing))
    )
    if declaration.version == "1.1" and target.uses_namespaces:
        yield from _unbound_prefixes(entities)
    yield from without_repeats(_validate(entities, found, namespace, declaration.codec))


def _not_well_formed(stop: Any, entities: Entities) -> Finding:
    # The fault is in a DTD or entity, and may come only of the part that could not be found.
    if entities.missing and stop.filename != entities.url_of(entities.files[0]):
        message = f"Its DTD cannot be read without {', '.join(entities.missing)}. {described(stop)}"
        return unchecked("xml-dtd-incomplete", message)
    return fatal_finding(stop, "xml-not-well-formed")


class _EnoughRead(Exception):
    pass


class _FirstElements(Discard):
    def __init__(self) -> None:
        self.tags: list[str] = []
        self.attributes: Mapping[str, str] = {}

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if not self.tags:
            self.attributes = dict(attributes)
        self.tags.append(tag)
        if len(self.tags) >= _OPENING_ELEMENTS:
            raise _EnoughRead


def _opening(entities: Entities) -> Opening:
    target = _FirstElements()
    with suppress(_EnoughRead):
        entities.parse(target=target)
    root, *following = target.tags or [""]
    namespace, _, name = root.lstrip("{").rpartition("}")
    return Opening(namespace, name, target.attributes, [tag.rpartition("}")[2] for tag in following])


class _Names(Discard):
    def __init__(self) -> None:
        self.tags: set[str] = set()

    def start(self, tag: str, attributes: object) -> None:
        self.tags.add(tag)


def element_names(path: Path, resolver: Resolver) -> set[str]:
    target = _Names()
    Entities(path, resolver).parse(target=target)
    return target.tags


class _Unbound(Discard):
    name = ""

    def start(self, tag: str, attributes: Iterable[str]) -> None:
        self.name = next(
            (name for name in (tag, *attributes) if name.startswith(f"{{{UNBOUND}}}")), self.name
        )


def _unbound_prefixes(entities: Entities) -> Iterator[Finding]:
    # Namespaces in XML 1.1 §5, the constraint "Prefix Declared".
    target = _Unbound()
    entities.parse(target=target)
    if target.name:
        yield error("xml-namespace", f"The prefix of {target.name.partition('}')[2]} has been unbound.")


def _lesser_faults(log: list[Any], needs_namespaces: bool, lacks_dtd: bool) -> Iterator[Finding]:
    for entry in log:
        if entry.type_name == "WAR_ENCODING_MISMATCH":
            # XML §4.3.3: the declaration must name the encoding in use. libxml2 only warns, and reads on.
            yield error("xml-encoding-mismatch", described(entry))
        elif entry.domain_name == "NAMESPACE":
            # Namespaces in XML §7. A document that misuses xml: or xmlns: is trying to use namespaces.
            applies = needs_namespaces or _RESERVED.search(entry.message)
            # The DTDs of SVG and JATS, among others, declare prefixes by default attributes.
            excused = lacks_dtd and entry.type_name == "NS_ERR_UNDEFINED_NAMESPACE"
            binding = applies and not excused and entry.type_name.startswith("NS_ERR")
            yield Finding("xml-namespace", Severity.ERROR if binding else Severity.WARNING, described(entry))


def _validate(entities: Entities, found: Outline, namespace: str, codec: str) -> Iterator[Finding]:
    yield from entities.findings()
    # XML §5.1: validity can be judged only with the whole DTD and every external entity.
    complete = not entities.missing and not entities.too_large
    has_grammar = bool(found.schemas) or not complete
    if complete and (found.declares_elements or len(entities.files) > 1):
        if entities.size > LARGEST_TREE:
            message = f"Well-formed, but too large (over {LARGEST_TREE >> 20} MiB) to validate against a DTD."
            yield unchecked("xml-too-large", message)
            return
        tree, log = entities.parse(dtd_validation=True, recover=True, strip_cdata=False)
        # lxml copies a subset each time that it is asked for it.
        internal, external = tree.docinfo.internalDTD, tree.docinfo.externalDTD
        elements = [found for subset in (internal, external) if subset for found in subset.iterelements()]
        # A DOCTYPE that only defines entities, as in much RDF and XSLT, is no grammar.
        if elements:
            has_grammar = True
            yield from validity_errors(log, tree)
            yield from _attribute_faults(elements)
            yield from spelling_faults(entities.files[0], codec, internal, external, tree.docinfo.standalone)
    if found.schemas:
        yield from validate_against_schemas(entities, found.schemas, namespace)
    if not has_grammar:
        yield unvalidated("xml-no-schema", "It names no DTD or schema to be validated against.")


def _attribute_faults(elements: list[Any]) -> Iterator[Finding]:
    """A rule for attribute lists that libxml2 passes over (XML §3.3.1)."""
    for element in elements:
        if sum(attribute.type == "notation" for attribute in element.iterattributes()) > 1:
            yield error("xml-dtd-invalid", f"{element.name} has more than one NOTATION attribute.")


def _is_unused_default(entry: Any, tree: Any) -> bool:
    """XML §3.3.2: a default that no element takes need only have the right form. libxml2 asks more."""
    found = _ENTITY_VALUE.match(entry.message)
    if found is None:
        return False
    attribute, entity = found.groups()
    # `get` gives the DTD's default, where an element has no value of its own.
    values = (element.get(attribute, "") for element in tree.iter("{*}*"))
    written = (value for element in tree.iter("{*}*") for value in element.values())
    return not any(entity in value.split() for value in chain(values, written))


def validity_errors(log: list[Any], tree: Any) -> Iterator[Finding]:
    log = [entry for entry in log if not _is_unused_default(entry, tree)]
    # libxml2 loses the declarations of names whose colons are not those of namespaces.
    lost = {name for entry in log if entry.domain_name == "NAMESPACE" for name in _colon_names(entry.message)}
    for entry in log:
        if entry.message.startswith("No declaration") and lost & set(entry.message.split()):
            yield unvalidated("xml-dtd-incomplete", f"Not validated, for its colon. {described(entry)}")
        elif entry.type_name == "DTD_CONTENT_NOT_DETERMINIST":
            # XML §3.2.1 makes it no matter of validity, but libxml2 leaves such content unchecked.
            yield unvalidated("xml-dtd-ambiguous", described(entry))
        elif entry.level_name != "WARNING" and entry.domain_name != "NAMESPACE":
            yield error("xml-dtd-invalid", described(entry))


def _colon_names(message: str) -> list[str]:
    if unbound := re.match(r"Namespace prefix (\S+) (?:on|for) (\S+)", message):
        return [f"{unbound[1]}:{unbound[2]}"]
    return re.findall(r"QName '(.*?)'", message)
