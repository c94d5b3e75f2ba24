"""A description and its rights in words, for `daitss show`, the console and a DIP's index alike."""

from daitss.model import Description, RightsStatement
from daitss.model.fields import labelled
from daitss.model.rights import is_embargo

_RESTRICTIONS = {"allow": "allowed", "disallow": "not allowed", "conditional": "allowed on conditions"}


def facts_of(description: Description) -> list[tuple[str, str]]:
    """All that it says, as (label, value). Rights come early, since a long list may be cut short."""
    told = {("identifier", each.value) for each in description.identifiers}
    told |= {("rights", each.terms) for each in description.rights}
    return [
        *((label, value) for label, value in labelled(description).items() if value),
        *map(_rights_fact, description.rights),
        *(
            ("Identifier", f"{each.value} ({each.scheme})" if each.scheme else each.value)
            for each in description.identifiers
        ),
        *(
            (label[:1].upper() + label[1:], value)
            for label, value in description.fields
            if (label.lower(), value) not in told
        ),
    ]


def statement_in_words(statement: RightsStatement) -> str:
    return "{} ({}).".format(*_rights_fact(statement))


def rule_in_words(statement: RightsStatement) -> str:
    """What it allows or restricts, and when. An embargo needs no more than its dates."""
    rule = _RESTRICTIONS.get(statement.restriction, statement.restriction)
    applies = (
        "" if is_embargo(statement) else ": ".join(filter(None, (statement.act, rule))),
        f"from {statement.start}" if statement.start else "",
        f"until {statement.end}" if statement.end else "",
    )
    return " ".join(filter(None, applies))


def _rights_fact(statement: RightsStatement) -> tuple[str, str]:
    parts = (
        rule_in_words(statement),
        # These words say no more than the rule does.
        "" if statement.terms == f"Embargoed until {statement.end}." else statement.terms.removesuffix("."),
        *(f"{label}: {value}" for label, value in statement.details),
        statement.basis and f"basis: {statement.basis}",
    )
    return "Embargo" if is_embargo(statement) else "Rights", "; ".join(filter(None, parts))
