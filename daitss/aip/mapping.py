"""Where each field of a description, a package and a file stands in the descriptor.

A field with one value is one line in a table below, which both the writer and the reader follow. A field
that repeats or has parts is written and read by the pair of functions under its table. What has its own
place in METS or PREMIS, such as a file's size and digests, is in `writing`, `premis` and `reading`.

Stored descriptors are never rewritten, so a line here is never changed or removed. A field that an earlier
descriptor lacks takes its default from the model.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from daitss.model import (
    Collection,
    Description,
    FileRecord,
    Identifier,
    LegalHold,
    Link,
    Package,
    Problem,
    Role,
    Withdrawal,
    escape_name,
    unescape_name,
)

from .markup import attributes, leaf, text
from .vocabulary import AIP, FILE_MODE, FILE_MODIFIED, FILE_ORIGINAL_NAME, MODS, collection_description_id

Element = Any


@dataclass(frozen=True)
class Attribute:
    """An XML attribute that holds one field. It is left out if the field is None or its text is empty."""

    name: str
    write: Callable[[Any], str] = str
    read: Callable[[str], Any] = str
    required: bool = False
    """Whether a descriptor that lacks it is damaged."""


_ENTITY_ID = "entity id"

DESCRIPTION: Mapping[str, str] = {
    "title": "titleInfo/title",
    "volume": "part/detail[@type='volume']/number",
    "issue": "part/detail[@type='issue']/number",
    "entity_id": f"identifier[@type='{_ENTITY_ID}']",
}
"""The path of each text field below `mods:mods`. A step is `tag` or `tag[@attribute='value']`."""

PACKAGE: Mapping[str, Attribute] = {
    "ieid": Attribute("ieid", required=True),
    "version": Attribute("version", read=int, required=True),
    "retain_until": Attribute("retainUntil", date.isoformat, date.fromisoformat),
}
"""The attributes of `aip:package`. schemas/aip.xsd must declare each."""

AS_SENT: Mapping[str, Attribute] = {
    "modified": Attribute(FILE_MODIFIED, datetime.isoformat, datetime.fromisoformat),
    "mode": Attribute(FILE_MODE, "{:04o}".format, lambda octal: int(octal, 8)),
    "original_name": Attribute(FILE_ORIGINAL_NAME, quote, unquote_to_bytes),
}
"""What came with a file. The fileSec repeats these, for whoever takes a DIP as a deposit."""

FILE: Mapping[str, Attribute] = {
    "id": Attribute("id", required=True),
    "role": Attribute("role", read=Role, required=True),
    "stated_mime": Attribute("statedMime", escape_name, unescape_name),
    "group": Attribute("group", escape_name, unescape_name),
    "source": Attribute("source"),
    "made_by": Attribute("madeBy"),
    "superseded": Attribute("superseded", lambda yes: "true" if yes else "", lambda word: word == "true"),
    **AS_SENT,
    "derived_as": Attribute("derivedAs"),
    "derived_from": Attribute("derivedFrom"),
    "possible_sources": Attribute("possibleSources", " ".join, lambda ids: tuple(ids.split())),
}
"""The attributes of `aip:file`. schemas/aip.xsd must declare each."""

_STEP = re.compile(r"(\w+)(?:\[@(\w+)='([^']*)'\])?")


def write_description(description: Description) -> str:
    """The `mods:mods` element. A description's rights have a section of their own."""
    values = {name: getattr(description, name) for name in DESCRIPTION}
    # A MODS record needs at least one element, so the title is written even when it is blank.
    always = ["title"]
    if any(each.scheme == _ENTITY_ID for each in description.identifiers):
        always.append("entity_id")  # The first identifier of that type is read as the entity id.
    stated = [(DESCRIPTION[name], value) for name, value in values.items() if value or name in always]
    identifiers = "".join(
        f"<mods:identifier{attributes(type=each.scheme)}>{text(each.value)}</mods:identifier>"
        for each in description.identifiers
    )
    notes = "".join(
        f'<mods:note displayLabel="{text(label)}">{text(value)}</mods:note>'
        for label, value in description.fields
    )
    return f"<mods:mods>{_mods_elements(stated)}{identifiers}{notes}</mods:mods>"


def read_description(mods: Element) -> Description:
    stated = {name: mods.findtext(path, "", {None: MODS}) for name, path in DESCRIPTION.items()}
    notes = mods.iterfind("note[@displayLabel]", {None: MODS})
    entity_id = mods.find(DESCRIPTION["entity_id"], {None: MODS})
    identifiers = (each for each in mods.iterfind("identifier", {None: MODS}) if each is not entity_id)
    return Description(
        **stated,
        fields=tuple((sys.intern(note.get("displayLabel")), note.text or "") for note in notes),
        identifiers=tuple(Identifier(each.text or "", each.get("type", "")) for each in identifiers),
    )


def _mods_elements(values: Sequence[tuple[str, str]]) -> str:
    """Markup with each value at its path. Paths that begin alike share those elements."""
    below = defaultdict(list)
    for path, value in values:
        step, _, rest = path.partition("/")
        below[step].append((rest, value))
    return "".join(
        _mods_element(step, _mods_elements(inner)) if step else text(inner[0][1])
        for step, inner in below.items()
    )


def _mods_element(step: str, content: str) -> str:
    if not (parsed := _STEP.fullmatch(step)):
        raise ValueError(f"The step {step} of a MODS path is neither tag nor tag[@attribute='value'].")
    tag, attribute, value = parsed.groups()
    return f"<mods:{tag}{attributes(**{attribute: value}) if attribute else ''}>{content}</mods:{tag}>"


def write_package_record(package: Package) -> str:
    """The `aip:package` element, which holds what METS and PREMIS have no place for."""
    lines = [
        f"<aip:package{_write_attributes(package, PACKAGE)}>",
        *(leaf("aip:emptyFolder", escape_name(folder)) for folder in package.empty_folders),
        *(
            f"<aip:link{attributes(path=escape_name(each.path), target=escape_name(each.target))}/>"
            for each in package.links
        ),
        *(
            f"<aip:collection{attributes(id=each.id, level=each.level)}"
            f' description="{collection_description_id(depth)}"/>'
            for depth, each in enumerate(package.collections)
        ),
        *(
            f"<aip:legalHold{attributes(time=each.time.isoformat(), by=each.by)}>"
            f"{text(each.note)}</aip:legalHold>"
            for each in package.holds
        ),
        *(
            f"<aip:warning{attributes(code=each.code, file=each.file and escape_name(each.file))}>"
            f"{text(each.message)}</aip:warning>"
            for each in package.warnings
        ),
    ]
    if package.withdrawal:
        lines.append(_write_withdrawal(package.withdrawal))
    return "\n".join([*lines, "</aip:package>"])


def _write_withdrawal(gone: Withdrawal) -> str:
    stated = attributes(
        time=gone.time.isoformat(), requestedBy=gone.requested_by, approvedBy=gone.approved_by
    )
    return f"<aip:withdrawal{stated}>{text(gone.note)}</aip:withdrawal>"


def _read_withdrawal(owner: Element) -> Withdrawal | None:
    if (stated := owner.find(f"{{{AIP}}}withdrawal")) is None:
        return None
    time = datetime.fromisoformat(stated.get("time"))
    return Withdrawal(time, stated.get("requestedBy"), stated.get("approvedBy"), stated.text or "")


def read_package_record(record: Element, descriptions: Mapping[str, Description]) -> dict[str, Any]:
    """The fields of `Package` that an `aip:package` element holds. `descriptions` are by their dmdSec."""
    fields = _read_attributes(record, PACKAGE)
    fields["empty_folders"] = tuple(unescape_name(each.text) for each in record.iter(f"{{{AIP}}}emptyFolder"))
    fields["links"] = tuple(
        Link(unescape_name(each.get("path")), unescape_name(each.get("target")))
        for each in record.iter(f"{{{AIP}}}link")
    )
    fields["collections"] = tuple(
        Collection(each.get("id"), descriptions[each.get("description")], each.get("level", ""))
        for each in record.iter(f"{{{AIP}}}collection")
    )
    fields["holds"] = tuple(
        LegalHold(datetime.fromisoformat(each.get("time")), each.get("by", ""), each.text or "")
        for each in record.iter(f"{{{AIP}}}legalHold")
    )
    fields["warnings"] = tuple(
        Problem(
            sys.intern(each.get("code", "")),
            sys.intern(each.text or ""),
            each.get("file") and unescape_name(each.get("file")),
        )
        for each in record.iter(f"{{{AIP}}}warning")
    )
    fields["withdrawal"] = _read_withdrawal(record)
    return fields


def write_file_record(file: FileRecord, verdict: str) -> str:
    """The `aip:file` element, around the markup of the file's verdict."""
    erased = _write_withdrawal(file.erased) if file.erased else ""
    return f"<aip:file{_write_attributes(file, FILE)}>{verdict}{erased}</aip:file>"


def write_as_sent(file: FileRecord) -> str:
    """Our attributes of a `file` in the fileSec."""
    return _write_attributes(file, AS_SENT, "aip:")


def read_file_record(record: Element) -> dict[str, Any]:
    """The fields of `FileRecord` that an `aip:file` element holds, but for its verdict."""
    fields = _read_attributes(record, FILE)
    return fields | {"erased": _read_withdrawal(record)} if len(record) > 1 else fields


def _write_attributes(owner: object, table: Mapping[str, Attribute], prefix: str = "") -> str:
    markup = ""
    for field, attribute in table.items():
        value = getattr(owner, field)
        if value is not None and (written := attribute.write(value)):
            markup += f' {prefix}{attribute.name}="{text(written)}"'
    return markup


def _read_attributes(element: Element, table: Mapping[str, Attribute]) -> dict[str, Any]:
    fields = {}
    for field, attribute in table.items():
        if (written := element.get(attribute.name)) is not None:
            # Most values recur in thousands of files, which then share one string.
            fields[field] = attribute.read(sys.intern(written))
        elif attribute.required:
            raise KeyError(attribute.name)
    return fields
