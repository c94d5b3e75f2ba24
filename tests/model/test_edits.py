from daitss.model import Description, Identifier, RightsStatement
from daitss.model.edits import Edit, values_of, with_edits


def edited(description, field, *new):
    return with_edits(description, [Edit("", field, tuple(values_of(description).get(field, ())), new)])


def test_editing_rights_in_words_keeps_the_statements_that_were_not_shown():
    shown, unshown = RightsStatement("license", "CC0"), RightsStatement("copyright", "Ann Lee")
    embargo = RightsStatement("policy", "Closed", "disseminate", "disallow")
    old = Description(fields=(("rights", "CC0"), ("rights", "Closed")), rights=(shown, unshown, embargo))

    assert edited(old, "rights", "Ask") == Description(fields=(("rights", "Ask"),), rights=(unshown, embargo))


def test_a_second_title_leaves_the_alternative_ones_alone():
    new = edited(Description("A", fields=(("Title", "A"), ("alternative", "B"))), "title", "C", "D")

    assert values_of(new) == {"title": ["C", "D"], "alternative": ["B"]}


def test_an_identifier_that_stays_keeps_its_scheme():
    old = Description(identifiers=(Identifier("10.1000/182", "doi"),))

    assert edited(old, "identifier", "10.1000/182", "MS 1").identifiers == (
        *old.identifiers,
        Identifier("MS 1"),
    )
