"""Edits of any field of a description, made on a copy that may since have gone out of date. Internal.

A form or a spreadsheet carries a `stamp` of the description as it was shown. That tells what the person
changed from what somebody else has changed meanwhile, so that neither is undone without a word.
"""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .describing import DUBLIN_CORE, field_key, fields_with, with_settings
from .description import Description
from .fields import DESCRIPTION_LABELS
from .names import printable

Values = Mapping[str, Sequence[str]]
"""By field: the name that `field_named` gives, or else the label as it was deposited."""

USUAL_FIELDS = ("title", "creator", "subject", "description", "date", "identifier")
"""Those that a form or a spreadsheet offers even while they are empty."""

_DIGITS = 6
# It begins with a letter so that no spreadsheet takes it for a number.
_STAMP = re.compile(f"s(?:[0-9a-f]{{{_DIGITS}}})(?:[0-9a-f]{{{2 * _DIGITS}}})*")
_ORDER = list(dict.fromkeys((*DUBLIN_CORE, *DESCRIPTION_LABELS)))


@dataclass(frozen=True)
class Edit:
    """It is kept in a job's journal."""

    file: str
    """The id of the file that it describes. Empty for the package."""
    field: str
    old: tuple[str, ...]
    new: tuple[str, ...]


class Comparison(NamedTuple):
    edits: list[Edit]
    conflicts: list[Edit]
    """Edits of fields that somebody else has changed since. `old` is what those have now."""


def values_of(description: Description) -> dict[str, list[str]]:
    """Every field that has a value."""
    values = {name: [text] for name in DESCRIPTION_LABELS if (text := getattr(description, name))}
    for label, value in description.fields:
        # A bag's `Title` is among the fields too.
        if value and not ((key := field_key(label)) in DESCRIPTION_LABELS and value in values.get(key, ())):
            values.setdefault(key, []).append(value)
    for each in description.identifiers:
        if each.value not in values.setdefault("identifier", []):
            values["identifier"].append(each.value)
    return values


def in_order(fields: Iterable[str]) -> list[str]:
    """Dublin Core's own first, and then the rest as they came."""
    return sorted(
        dict.fromkeys(fields), key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER)
    )


def tidy(value: str) -> str:
    """Without what browsers and spreadsheets change unasked: line ends, spacing and the form of accents."""
    lines = unicodedata.normalize("NFC", printable(value.replace("\r\n", "\n").replace("\r", "\n"))).split(
        "\n"
    )
    return "\n".join(" ".join(line.split()) for line in lines).strip()


def _tidied(values: Iterable[str]) -> list[str]:
    return list(filter(None, map(tidy, values)))


def are_alike(first: Iterable[str], second: Iterable[str]) -> bool:
    return _tidied(first) == _tidied(second)


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:_DIGITS]


def stamp(ieid: str, file: str, values: Values) -> str:
    fields = (_digest(tidy(name)) + _digest(*own) for name, each in values.items() if (own := _tidied(each)))
    return f"s{_digest(ieid, file)}{''.join(fields)}"


def is_stamp_of(stamped: str, ieid: str, file: str) -> bool:
    return bool(_STAMP.fullmatch(stamped)) and stamped.startswith(stamp(ieid, file, {}))


def was_shown(stamped: str, field: str, values: Sequence[str]) -> bool:
    """Whether the field had these values when it was stamped."""
    starts = range(1 + _DIGITS, len(stamped), 2 * _DIGITS)
    digests = {stamped[at : at + _DIGITS]: stamped[at + _DIGITS : at + 2 * _DIGITS] for at in starts}
    own = _tidied(values)
    return digests.get(_digest(tidy(field))) == (_digest(*own) if own else None)


def compare(file: str, present: Values, typed: Values, stamped: str | None) -> Comparison:
    """What the person changed. With no stamp, all that differs from the present counts as theirs."""
    found = Comparison([], [])
    for field, values in typed.items():
        old = tuple(present.get(field, ()))
        if are_alike(old, values) or (stamped and was_shown(stamped, field, values)):
            continue
        # A value that was left alone stays exactly as it is stored.
        kept = {tidy(value): value for value in old}
        edit = Edit(file, field, old, tuple(kept.get(value, value) for value in _tidied(values)))
        (found.conflicts if stamped and not was_shown(stamped, field, old) else found.edits).append(edit)
    return found


def outdated(description: Description, edits: Iterable[Edit]) -> Iterator[Edit]:
    """Those whose field has neither the values that they replace nor those that they set."""
    present = values_of(description)
    return (
        edit
        for edit in edits
        if not any(are_alike(present.get(edit.field, ()), own) for own in (edit.old, edit.new))
    )


def with_edits(description: Description, edits: Iterable[Edit]) -> Description:
    for edit in edits:
        if edit.field == "title":
            # As a setting, a second title would take the place of the alternative ones.
            title, *further = edit.new or [""]
            fields = fields_with(description.fields, {"title": further})
            description = replace(description, title=title, fields=fields)
        elif edit.field == "rights":
            # A statement goes only if it is no more than words, and those were shown and taken out.
            gone = set(edit.old).difference(edit.new)
            kept = tuple(each for each in description.rights if each.act or each.terms not in gone)
            fields = fields_with(description.fields, {"rights": list(edit.new)})
            description = replace(description, rights=kept, fields=fields)
        else:
            description = with_settings(description, [(edit.field, value) for value in edit.new or [""]])
    return description
