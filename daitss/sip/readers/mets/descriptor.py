"""Reads one METS file of version 1 or 2, in one pass."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from daitss.model import Agreement, Description, Role
from daitss.model.submission import Claim, has_checksum
from daitss.sip.files.checksums import checksum_claim
from daitss.sip.files.inventory import Entry, Presence
from daitss.sip.files.path_matching import is_remote
from daitss.sip.parsing.namespaces import AGREEMENT, METS, METS_2
from daitss.sip.parsing.premis import PREMIS_TAGS, Provenance, checksums_of
from daitss.sip.parsing.xml import Element, tidy, walk
from daitss.sip.problems import ReadingLog, Unreadable

from .files import claims_of, details_of, embedded_faults, embedded_xml, is_path, location_of, mime_of
from .numbering import Numbering
from .sections import Section, Sections
from .validation import Validation


def _tags(name: str) -> tuple[str, ...]:
    return tuple(f"{{{namespace}}}{name}" for namespace in (METS, METS_2))


_AGREEMENT_INFO = f"{{{AGREEMENT}}}AGREEMENT_INFO"
_XML_DATA, _DIV, _FILE = _tags("xmlData"), _tags("div"), _tags("file")


@dataclass(slots=True)
class Descriptor:
    """What one METS file says. Its hrefs are as written: nothing here has looked for the files."""

    path: str
    provenance: Provenance
    log: ReadingLog = field(default_factory=ReadingLog)
    """What is wrong with the descriptor itself, and with the files that are embedded in it."""
    sections: Sections = field(default_factory=Sections)
    numbering: Numbering = field(default_factory=Numbering)
    agreements: list[Agreement] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    file_ids: list[str] = field(default_factory=list)
    """The ID of the `file` that each entry came from. It is empty for the other entries."""
    descriptions: dict[str, Section] = field(default_factory=dict)
    """By href, the section of each descriptive metadata file."""
    pointers: set[str] = field(default_factory=set)
    """The hrefs of further METS files."""
    ancestors: list[str] = field(default_factory=list)
    """The ids of the units of description above the package, the nearest first, as RODA lists them."""
    unverifiable: dict[str, str] = field(default_factory=dict)
    """By href, the type of each checksum that cannot be computed."""
    premis_checksums: dict[str, list[list[tuple[str, str]]]] = field(default_factory=dict)
    """By the ID of a section, the checksums of each PREMIS object in it."""
    embeds_files: bool = False
    status: str = ""
    """The RECORDSTATUS, in upper case."""
    earlier_ids: list[str] = field(default_factory=list)
    """What its header calls the package that it follows."""
    entity_id: str = ""
    label: str = ""
    is_dip: bool = False

    def add(self, entry: Entry, file_id: str = "") -> None:
        self.entries.append(entry)
        self.file_ids.append(file_id)

    def description(self) -> Description:
        describer = self.sections.of_package(has_label=bool(tidy(self.label)))
        describer.identify(self.entity_id, self.label)
        self.numbering.apply(describer)
        return describer.description()


def read_descriptor(location: Path, path: str) -> Descriptor:
    """Raises Unreadable if the file is not well-formed, or not METS at all."""
    descriptor, validation = Descriptor(path, Provenance(path)), Validation()
    embedding, root = 0, None
    for event, element in walk(location, path, (*_tags("*"), _AGREEMENT_INFO, *PREMIS_TAGS)):
        tag = element.tag
        if tag in _XML_DATA:
            embedding += 1 if event == "start" else -1
        if event == "start":
            if tag in _DIV and not embedding:
                descriptor.sections.open_division(element)
            continue
        if embedding:  # Inside `xmlData` even a METS element is someone else's, and lists no file of ours.
            _read_embedded(element, descriptor, validation)
            continue
        if handler := _HANDLERS.get(tag):
            handler(element, descriptor)
        if tag in _XML_DATA:
            validation.set_aside(element)
        validation.see(element)
        root = element
    if root is None or root.tag not in _tags("mets") or root.getparent() is not None:
        message = (
            f"Its root element is not `mets` in the namespace {METS} or {METS_2}. Send a METS descriptor."
        )
        raise Unreadable("descriptor-invalid", message, path)
    descriptor.entity_id, descriptor.label = root.get("OBJID", ""), root.get("LABEL", "")
    descriptor.is_dip = root.get("TYPE") == "DIP"
    for fault in validation.finish(root):
        message = f"It is not valid METS: {fault}. Correct it, and send it again."
        descriptor.log.error("descriptor-invalid", message, path)
    descriptor.premis_checksums.clear()
    return descriptor


def _read_embedded(element: Element, descriptor: Descriptor, validation: Validation) -> None:
    if element.tag == _AGREEMENT_INFO:
        descriptor.agreements.append(
            Agreement(tidy(element.get("ACCOUNT", "")), tidy(element.get("PROJECT", "")))
        )
    elif element.tag in PREMIS_TAGS:
        if element.tag.endswith("}object") and (checksums := checksums_of(element)):
            for section in element.iterancestors("{*}techMD", "{*}amdSec", "{*}md", "{*}mdGrp"):
                descriptor.premis_checksums.setdefault(section.get("ID", ""), []).append(checksums)
        validation.note_embedded_ids(element)
        descriptor.provenance.take(element)


def _descriptive_section(element: Element) -> Section | None:
    """METS 2 has one element for every kind of metadata, and says which by USE on it or on its group."""
    for section in element.iterancestors("{*}dmdSec", "{*}md"):
        use = section.get("USE") or section.getparent().get("USE") or "DESCRIPTIVE"
        if use.upper() == "DESCRIPTIVE":
            named = tuple(section.get("ADMID", "").split())
            return Section(section.get("ID", ""), section.get("STATUS", "").lower(), named)
    return None


def _read_xml_data(element: Element, descriptor: Descriptor) -> None:
    if section := _descriptive_section(element):
        descriptor.sections.add(section, element)
        descriptor.numbering.read_section(section.id, element)
    elif (rights := next(element.iterancestors("{*}rightsMD", "{*}md"), None)) is not None:
        section = Section(rights.get("ID", ""), rights.get("STATUS", "").lower())
        if not section.is_replaced:
            descriptor.sections.add_rights(section.id, rights.getparent().get("ID", ""), element)


def _read_header(element: Element, descriptor: Descriptor) -> None:
    descriptor.status = tidy(element.get("RECORDSTATUS", "")).upper()


def _read_alternative_id(element: Element, descriptor: Descriptor) -> None:
    if tidy(element.get("TYPE", "")).upper() == "PREVIOUSREFERENCECODE":  # E-ARK SIP 2, requirement SIP8.
        descriptor.earlier_ids.append(tidy(element.text or ""))


def _read_div(element: Element, descriptor: Descriptor) -> None:
    descriptor.numbering.read_division(element)
    descriptor.sections.close_division()


def _read_file(element: Element, descriptor: Descriptor) -> None:
    hrefs = [href for place in element.iterchildren("{*}FLocat") if (href := location_of(place)).strip()]
    claims = _claims(element, hrefs, descriptor)
    claims += _premis_claims(element, claims, descriptor)
    descriptor.sections.see_file(element)
    # Several FLocats are copies of one file, so an address elsewhere may stand beside a path.
    local = [href for href in hrefs if not is_remote(href)]
    content = element.find("{*}FContent")
    for href in hrefs:
        spare = (local or content is not None) and href not in local
        entry = Entry(href, claims, mime=mime_of(element), details=details_of(element))
        descriptor.add(replace(entry, presence=Presence.OPTIONAL) if spare else entry, element.get("ID", ""))
    if content is not None:
        descriptor.embeds_files = True
        _verify_embedded(content, element.get("ID", ""), claims, descriptor)
    # A `file` within a `file` is a part of it, such as a member of a zip, and needs no location of its own.
    elif not hrefs and element.getparent().tag not in _FILE and element.find("{*}file") is None:
        message = (
            f"It lists the file {element.get('ID')} at line {element.sourceline} with no location, "
            "so nothing shows whether that came. Give it an FLocat with an href, or take it out."
        )
        descriptor.log.warn("file-missing", message, descriptor.path)


def _premis_claims(file: Element, own: tuple[Claim, ...], descriptor: Descriptor) -> tuple[Claim, ...]:
    """Beside the file's own checksum, or among several objects, one may be of an earlier state."""
    sections = (file.get("ADMID") or file.get("MDID") or "").split()
    objects = [each for section in sections for each in descriptor.premis_checksums.get(section, ())]
    found = (checksum_claim(*checksum, descriptor.path) for each in objects for checksum in each)
    binding = not has_checksum(own) and all(each == objects[0] for each in objects)
    return tuple(replace(claim, binding=binding) for claim in found if claim and claim not in own)


def _verify_embedded(holder: Element, id: str, claims: tuple[Claim, ...], descriptor: Descriptor) -> None:
    name = f"{descriptor.path}#{id}"
    if (faults := embedded_faults(holder, name, claims)) is not None:
        descriptor.log.errors += faults
    elif has_checksum(claims):
        message = "It is embedded as XML, which has no fixed bytes to verify. Embed it as binData."
        descriptor.log.warn("checksum-unverified", message, name)


def _read_metadata_reference(element: Element, descriptor: Descriptor) -> None:
    href = location_of(element)
    claims = _claims(element, [href], descriptor)
    if not href.strip():
        return
    in_package = not is_remote(href) and (is_path(element) or bool(claims))
    presence = Presence.REQUIRED if in_package else Presence.EXTERNAL
    descriptor.add(Entry(href, claims, Role.METADATA, mime_of(element), presence))
    if section := _descriptive_section(element):
        descriptor.descriptions[href] = section


def _read_pointer(element: Element, descriptor: Descriptor) -> None:
    """An `mptr` names a nested METS file, or else another package, as RODA's ancestors do."""
    href = location_of(element)
    if href.strip():
        nested = is_path(element) and not is_remote(href) and href.strip().lower().endswith(".xml")
        presence = Presence.REQUIRED if nested else Presence.OPTIONAL
        descriptor.add(Entry(href, role=Role.METADATA, presence=presence))
        descriptor.pointers.add(href)
        if not nested and tidy(element.getparent().get("LABEL", "")).lower() in ("ancestors", "parent"):
            descriptor.ancestors.append(href)


def _read_wrapper(element: Element, descriptor: Descriptor) -> None:
    if (section := _descriptive_section(element)) and (record := embedded_xml(element)) is not None:
        descriptor.sections.add(section, record)
    if claims := _claims(element, [], descriptor):
        _verify_embedded(element, element.getparent().get("ID", ""), claims, descriptor)


def _claims(element: Element, hrefs: list[str], descriptor: Descriptor) -> tuple[Claim, ...]:
    claims, unverifiable = claims_of(element, descriptor.path)
    if unverifiable:
        descriptor.unverifiable.update(dict.fromkeys(hrefs, unverifiable))
    return claims


def _read_file_pointer(element: Element, descriptor: Descriptor) -> None:
    descriptor.sections.see_pointer(element)


_HANDLERS = {
    tag: handler
    for name, handler in {
        "altRecordID": _read_alternative_id,
        "area": _read_file_pointer,
        "div": _read_div,
        "file": _read_file,
        "fptr": _read_file_pointer,
        "mdRef": _read_metadata_reference,
        "mdWrap": _read_wrapper,
        "metsHdr": _read_header,
        "mptr": _read_pointer,
        "xmlData": _read_xml_data,
    }.items()
    for tag in _tags(name)
}
