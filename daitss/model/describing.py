"""Changes to a description that a person asks for by field and value. Internal."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from .description import Description, Identifier
from .errors import UsageError
from .fields import text_fields
from .names import printable

Setting = tuple[str, str]
"""A field's name and one value for it."""

DUBLIN_CORE = (
    *("title", "creator", "subject", "description", "publisher", "contributor", "date", "type", "format"),
    *("identifier", "source", "language", "relation", "coverage", "rights"),
)
DUBLIN_CORE_TERMS = (
    *("abstract", "accessRights", "accrualMethod", "accrualPeriodicity", "accrualPolicy", "alternative"),
    *("audience", "available", "bibliographicCitation", "conformsTo", "created", "dateAccepted"),
    *("dateCopyrighted", "dateSubmitted", "educationLevel", "extent", "hasFormat", "hasPart", "hasVersion"),
    *("instructionalMethod", "isFormatOf", "isPartOf", "isReferencedBy", "isReplacedBy", "isRequiredBy"),
    *("issued", "isVersionOf", "license", "mediator", "medium", "modified", "provenance", "references"),
    *("replaces", "requires", "rightsHolder", "spatial", "tableOfContents", "temporal", "valid"),
)
_TEXT_FIELDS = text_fields(Description)
_KNOWN = {name.replace("_", "").lower(): name for name in (*DUBLIN_CORE, *DUBLIN_CORE_TERMS, *_TEXT_FIELDS)}


def field_named(written: str) -> str | None:
    """`creator` for `Creator`, `dc.creator` or `dcterms:creator`. None for what is no field's name."""
    bare = re.sub(r"^dc(terms)?[-._: ]", "", written.strip().lower())
    return _KNOWN.get(re.sub(r"[-_ ]", "", bare))


def field_key(label: str) -> str:
    """The field that a label stands for. One that is not Dublin Core's, such as a bag's, is its own."""
    return field_named(label) or label


def field_label(field: str) -> str:
    """`Access rights` for `accessRights`. `field_named` reads it back."""
    return re.sub(r"(?=[A-Z])|_", " ", field).capitalize() if field_named(field) else field


def setting(field: str, value: str) -> Setting:
    if not (name := field_named(field)):
        raise UsageError(
            f"There is no field {printable(field)!r}. Use one of Dublin Core's: {', '.join(DUBLIN_CORE)}, "
            "or one of its further terms, such as abstract."
        )
    return name, printable(value.strip())


def parse_settings(typed: Iterable[str]) -> tuple[Setting, ...]:
    """From `FIELD=VALUE`, as `--set` takes them."""
    settings = []
    for each in typed:
        field, equals, value = each.partition("=")
        if not equals:
            raise UsageError(f"{printable(each)!r} has no value. Write FIELD=VALUE, such as creator=Ann.")
        settings.append(setting(field, value))
    return tuple(settings)


def with_settings(description: Description, settings: Sequence[Setting]) -> Description:
    """Each field that is named gets these values in place of those that it had. A blank one empties it."""
    given: dict[str, list[str]] = {}
    for field, value in settings:
        given.setdefault(field, []).extend([value] if value else [])
    changes: dict[str, Any] = {}
    for field in set(given).intersection(_TEXT_FIELDS):
        changes[field], *further = given.pop(field) or [""]
        # These hold one value each, and no further one may be lost.
        if field != "title":
            given[field] = further
        elif further:
            given.setdefault("alternative", []).extend(further)
    if changes.get("title", description.title) != description.title:
        given["title"] = []  # A bag's `Title` is among the fields too.
    if "rights" in given:
        # A statement that is only words goes with those words. One that a program acts on stays.
        changes["rights"] = tuple(
            each for each in description.rights if each.act or each.terms in given["rights"]
        )
    if "identifier" in given:
        known = {each.value: each for each in description.identifiers}
        changes["identifiers"] = tuple(known.get(each) or Identifier(each) for each in given["identifier"])
    return replace(description, **changes, fields=fields_with(description.fields, given))


def fields_with(old: Sequence[Setting], given: dict[str, list[str]]) -> tuple[Setting, ...]:
    """New values stand where the old ones stood, so that setting the same again changes nothing."""
    waiting, fields = {name: iter(values) for name, values in given.items()}, []
    for label, value in old:
        if (name := field_key(label)) not in waiting:
            fields.append((label, value))
        elif new := next(waiting[name], ""):
            fields.append((label if new == value else name, new))
    return (*fields, *((name, value) for name, values in waiting.items() for value in values))
