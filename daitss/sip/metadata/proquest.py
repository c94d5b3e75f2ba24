"""The record of a thesis that ProQuest's ETD Administrator sends to a university."""

import calendar
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime

from daitss.model import Identifier, RightsStatement
from daitss.model.rights import embargo, last_day_of
from daitss.sip.parsing.xml import Element, text_of

from .base import ExtraField, FieldValue, Item, Metadata, Standard
from .names import name_with_roles

_ROLES = {"DISS_author": "author", "DISS_advisor": "thesis advisor", "DISS_cmte_member": "committee member"}
_EXTRA_FIELDS = {
    "DISS_comp_date": "date",
    "DISS_inst_name": "publisher",
    "DISS_inst_contact": "department",
    "DISS_degree": "degree",
    "DISS_cat_desc": "subject",
    "DISS_language": "language",
}
# By `embargo_code`. With 4, the record gives a date instead.
_EMBARGO_MONTHS = {"1": 6, "2": 12, "3": 24}
_PERIOD = re.compile(r"(\d{1,3})\s*(month|year)", re.IGNORECASE)


class Proquest(Standard):
    """Authors' addresses and telephone numbers stay in the record, and out of the description."""

    name = "ProQuest"

    def read_xml(self, record: Element) -> Metadata:
        for thesis in record.iter("DISS_submission"):
            yield FieldValue("title", text_of(thesis.find(".//DISS_title")))
            yield from _people(thesis)
            for tag, label in _EXTRA_FIELDS.items():
                yield from (ExtraField(label, text_of(element)) for element in thesis.iter(tag))
            for keywords in thesis.iter("DISS_keyword"):
                yield from (ExtraField("subject", each) for each in re.split("[,;]", text_of(keywords)))
            for abstract in thesis.iter("DISS_abstract"):
                yield ExtraField("description", " ".join(abstract.itertext()))
            yield from _identifiers(thesis)
            yield from _rights(thesis)


def _people(thesis: Element) -> Iterator[ExtraField]:
    for person in thesis.iter(*_ROLES):
        surname, first, middle, suffix = (
            text_of(person.find(f".//DISS_{part}")) for part in ("surname", "fname", "middle", "suffix")
        )
        name = ", ".join(filter(None, (surname, f"{first} {middle}".strip(), suffix)))
        yield name_with_roles(name, [_ROLES[person.tag]])


def _identifiers(thesis: Element) -> Iterator[Identifier]:
    for description in thesis.iterfind("DISS_description"):
        yield Identifier(description.get("external_id", ""), "proquest")
    yield Identifier(text_of(thesis.find(".//pubNumber")), "publication number")
    yield Identifier(text_of(thesis.find(".//DISS_ISBN")), "isbn")


def _rights(thesis: Element) -> Iterator[Item]:
    yield from _embargo(thesis)
    access = text_of(thesis.find(".//DISS_access_option"))
    if access and not access.lower().startswith("open"):
        yield RightsStatement("policy", access, "disseminate", "conditional")
    licence = text_of(thesis.find(".//DISS_creative_commons_license/DISS_abbreviation"))
    if licence and licence.lower() != "none":
        yield RightsStatement("license", licence)


def _embargo(thesis: Element) -> Iterator[RightsStatement]:
    """ProQuest's own embargo and the university's may differ. Of those that are given, the later holds."""
    code, release = thesis.get("embargo_code", "0").strip(), text_of(thesis.find(".//DISS_delayed_release"))
    # The day of acceptance is often given as 1 January, so the day of the agreement is the better start.
    starts = (
        _day(text_of(thesis.find(f".//DISS_{tag}"))) for tag in ("agreement_decision_date", "accept_date")
    )
    start = next(filter(None, starts), None)
    removals = [each.get("remove", "") for each in thesis.iter("DISS_sales_restriction")]
    ends = list(filter(None, map(_day, (release, *removals))))
    months = 0 if any(map(_day, removals)) else _EMBARGO_MONTHS.get(code, 0)
    if period := _PERIOD.search(release):
        months = max(months, int(period[1]) * (12 if period[2].lower() == "year" else 1))
    if months and start:
        ends.append(_months_after(start, months))
    if release.lower().startswith("never") or (not ends and (months or code == "4")):
        length = f"for {months} months" if months else "with no stated end"
        yield embargo(f"Embargoed {length}.", None)
    elif ends:
        yield embargo(f"Embargoed until {max(ends).isoformat()}.", max(ends))


def _day(written: str) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(written.strip(), "%m/%d/%Y").date()  # noqa: DTZ007
    return last_day_of(written)


def _months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
