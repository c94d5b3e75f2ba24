"""An article's description, and its journal and issue as collections."""

import re
import zlib

from daitss.model import Collection, Description, Identifier
from daitss.model.hierarchy import tidy_id

from .articles import Facts

_MOST_AUTHORS = 200
_LONGEST_ABSTRACT = 10_000
_LONGEST_PART = 50
_ISSN_IN_PII = re.compile(r"S?(\d{4})-?(\d{3}[\dX])")


def description_of(facts: Facts) -> Description:
    one = {field: values[0] for field, values in facts.items() if values}
    identifiers = tuple(
        Identifier(one[kind], kind) for kind in ("doi", "pii", "pmid", "pmcid") if kind in one
    )
    pages = "–".join(dict.fromkeys(one[each] for each in ("first_page", "last_page") if each in one))
    fields = [
        *(("creator", name) for name in facts.get("creator", ())[:_MOST_AUTHORS]),
        ("date", one.get("date") or one.get("year", "")),
        # A publisher's code for it is no title, and must not take the place of one in an update.
        (
            "Journal" if "journal" in one else "Journal code",
            one.get("journal") or one.get("journal_code", ""),
        ),
        *(("ISSN", each) for each in _issns(facts)),
        ("Pages", pages),
        ("publisher", one.get("publisher", "")),
        ("abstract", " ".join(facts.get("abstract", ()))[:_LONGEST_ABSTRACT]),
        *(("identifier", each.value) for each in identifiers),
    ]
    return Description(
        one.get("title", ""),
        one.get("volume", ""),
        one.get("issue", ""),
        one.get("doi", ""),
        tuple(dict.fromkeys(each for each in fields if each[1])),
        identifiers,
    )


def _issns(facts: Facts) -> list[str]:
    """A publisher item identifier begins with its journal's."""
    in_pii = (f"{found[1]}-{found[2]}" for pii in facts.get("pii", ()) if (found := _ISSN_IN_PII.match(pii)))
    return facts.get("issn") or list(in_pii)


def collections_of(facts: Facts) -> tuple[Collection, ...]:
    """An article that is in no issue yet lies in its journal."""
    one, issns = {field: values[0] for field, values in facts.items() if values}, _issns(facts)
    title = one.get("journal") or one.get("journal_code") or next(iter(issns), "")
    # By title, since articles that are ingested side by side may each give another of its ISSNs.
    if not (id := _slug(one.get("journal") or next(iter(issns), title)).lower()):
        return ()
    fields = (
        *(("identifier", each) for each in issns),
        *(("creator", each) for each in facts.get("publisher", ())),
    )
    journal = Collection(id, Description(title, fields=fields), "journal")
    numbers = {name: one[name] for name in ("volume", "issue") if name in one}
    if not numbers:
        return (journal,)
    ending = "".join(f"-{name[0]}{_slug(number)}" for name, number in numbers.items())
    said = ", ".join(f"{name} {number}" for name, number in numbers.items())
    return journal, Collection(id + ending, Description(f"{title}, {said}"), "issue")


def _slug(text: str) -> str:
    plain = re.sub(r"\W+", "-", tidy_id(text)).strip("-")
    if len(plain) > _LONGEST_PART:  # The parts of a long title may differ only at its end.
        return f"{plain[:_LONGEST_PART]}-{zlib.crc32(plain.lower().encode()):08x}"
    return plain.lstrip("0") or "0" if plain.isdigit() else plain
