from datetime import date

import pytest
from lxml import etree

from daitss.model import Identifier
from daitss.sip.metadata.describer import described_by
from daitss.sip.metadata.rights import unclear_embargoes


def described(inner):
    return described_by(etree.fromstring(f'<mods xmlns="http://www.loc.gov/mods/v3">{inner}</mods>'))


def info(attributes="", **parts):
    inner = "".join(f"<{tag}>{text}</{tag}>" for tag, text in parts.items())
    return f"<titleInfo {attributes}>{inner}</titleInfo>"


HOST = f'<relatedItem type="host">{info(title="A journal")}</relatedItem>'


@pytest.mark.parametrize(
    ("inner", "title"),
    [
        (
            info(nonSort="The ", title="Bay", subTitle="a tale", partNumber="Vol. 3"),
            "The Bay: a tale. Vol. 3",
        ),
        (info(nonSort="L'", title="Été"), "L'Été"),
        (info(title="Bay :", subTitle="a tale.", partName="Maps"), "Bay: a tale. Maps"),
        (info(title="Why?", subTitle="a reply"), "Why? a reply"),
        (info('type="alternative"', title="Other") + info(title="Main"), "Main"),
        (info(title="First") + info('usage="primary" type="uniform"', title="Main"), "Main"),
        (HOST + info(title="Main"), "Main"),
        (f'<relatedItem type="constituent">{info(title="A part")}</relatedItem>', ""),
        (f"<subject>{info(title='Its subject')}</subject>", ""),
        (info('type="translated"', title="The only one"), "The only one"),
    ],
)
def test_the_title_is_the_main_one_with_all_of_its_parts(inner, title):
    assert described(inner).title == title


def name(*parts, roles=(), kind="personal"):
    written = "".join(
        f'<namePart type="{its}">{text}</namePart>'.replace(' type=""', "") for its, text in parts
    )
    terms = "".join(f"<role><roleTerm>{role}</roleTerm></role>" for role in roles)
    return f'<name type="{kind}">{written}{terms}</name>'


@pytest.mark.parametrize(
    ("inner", "field"),
    [
        (
            name(("given", "Ann"), ("family", "Example"), ("date", "1980-")),
            ("creator", "Example, Ann, 1980-"),
        ),
        (name(("", "Sample, Bo"), roles=["aut"]), ("creator", "Sample, Bo")),
        (name(("", "Sample, Bo"), roles=["ths"]), ("contributor", "Sample, Bo (thesis advisor)")),
        (name(("", "Sample, Bo"), roles=["Photographer."]), ("creator", "Sample, Bo (Photographer)")),
        (name(("", "A college"), ("", "Library"), kind="corporate"), ("creator", "A college. Library")),
        (name(("", "A state."), ("", "Senate."), kind="corporate"), ("creator", "A state. Senate.")),
        (name(("", "Ann"), ("family", "Example"), roles=["VerfasserIn"]), ("creator", "Example, Ann")),
        (
            '<name><namePart>Bo</namePart><role><roleTerm valueURI="http://id.invalid/relators/ths"/></role></name>',
            ("contributor", "Bo (thesis advisor)"),
        ),
        (
            (name(("", "Mori")) + name(("", "森"))).replace("<name ", '<name altRepGroup="1" '),
            ("creator", "Mori = 森"),
        ),
        (
            '<originInfo eventType="digitization"><dateIssued>2016</dateIssued></originInfo>',
            ("date captured", "2016"),
        ),
        ("<name><displayForm>Bo Sample</displayForm></name>", ("creator", "Bo Sample")),
        (
            '<originInfo><dateCreated point="start">1901</dateCreated><dateCreated point="end">1910'
            "</dateCreated></originInfo>",
            ("date", "1901/1910"),
        ),
    ],
)
def test_a_name_or_a_date_in_parts_is_one_field(inner, field):
    assert described(inner).fields == (field,)


def test_a_related_items_names_and_identifiers_are_not_the_packages():
    related = f"<relatedItem>{name(('', 'Other'))}<identifier>theirs</identifier></relatedItem>"
    found = described(
        f'{related}<identifier type="doi">10.1/a</identifier><identifier invalid="yes">b</identifier>'
    )
    assert (found.identifiers, found.fields) == ((Identifier("10.1/a", "doi"),), (("identifier", "10.1/a"),))


@pytest.mark.parametrize(
    ("words", "end"),
    [
        ("Embargoed until 2040", date(2040, 12, 31)),
        ("Under embargo from 2020-01-01 to 2030-02", date(2030, 2, 28)),
        ("Embargo ends on 2031-05-04.", date(2031, 5, 4)),
        ("Embargoed until 1st January 2035.", date(2035, 1, 1)),
        ("Embargo until Sept. 3, 2035", date(2035, 9, 3)),
        ("Closed until June 2035", date(2035, 6, 30)),
        ("Access is restricted until 30.06.2035", date(2035, 6, 30)),
        ("Not available until 02/01/2035", date(2035, 2, 1)),
        ("Not to be made available before 1 March 2040", date(2040, 3, 1)),
        ("Closed until the very end of 2035", date(2035, 12, 31)),
        ("Letters written before 1950 are restricted", None),
        ("Was closed until the donor's death", None),
        ("Restricted to readers over 18", None),
        ("The embargo has expired", None),
        ("No longer embargoed", None),
        ("Not embargoed; free until 2030", None),
        ("In copyright until 2070", None),
    ],
)
def test_an_access_condition_is_kept_and_is_an_embargo_only_if_it_plainly_says_so(words, end):
    found = described(f"<accessCondition>{words}</accessCondition>")
    [statement] = found.rights
    assert (found.fields, statement.terms, statement.end) == ((("rights", words),), words, end)
    assert statement.restriction == ("disallow" if end else "")


@pytest.mark.parametrize(
    ("words", "end"),
    [
        ("Embargoed until the author's death", None),
        ("Closed until further notice", None),
        ("Closed to researchers until the death of the donor", None),
        ("Sealed until 31 February 2040", None),
        ("Embargoed until 2020; extended until further notice", None),
        ("Originally closed until 2020, now closed until 2040", date(2040, 12, 31)),
        ("Embargoed until 1 January 2020; extended until 1 January 2040", date(2040, 1, 1)),
        ("Embargoed until 2020-01-01. Embargo extended to 2040-01-01.", date(2040, 1, 1)),
    ],
)
def test_an_embargo_with_no_one_end_closes_for_the_longest_and_is_warned_of(words, end):
    found = described(f"<accessCondition>{words}</accessCondition>")
    assert [(each.restriction, each.end) for each in found.rights] == [("disallow", end)]
    assert [each.code for each in unclear_embargoes([(None, found)])] == ["rights-date-unclear"]


def test_thousands_of_authors_do_not_crowd_out_the_rights():
    authors = "".join(name(("", f"Author {number}")) for number in range(3000))
    assert ("rights", "Open") in described(f"{authors}<accessCondition>Open</accessCondition>").fields
