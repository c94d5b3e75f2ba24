"""A description in MODS and in Dublin Core, with each field where other systems look for it."""

from collections.abc import Iterator, Sequence

from daitss.aip.markup import attributes, leaf, text, wrapped
from daitss.aip.vocabulary import MODS
from daitss.model import Collection, Description
from daitss.model.describing import DUBLIN_CORE, field_named

_ROLE = '<role><roleTerm type="text" authority="marcrelator">{}</roleTerm></role>'
_IN_MODS = {
    "alternative": '<titleInfo type="alternative"><title>{}</title></titleInfo>',
    "creator": f"<name><namePart>{{}}</namePart>{_ROLE.format('creator')}</name>",
    "contributor": f"<name><namePart>{{}}</namePart>{_ROLE.format('contributor')}</name>",
    "subject": "<subject><topic>{}</topic></subject>",
    "spatial": "<subject><geographic>{}</geographic></subject>",
    "temporal": "<subject><temporal>{}</temporal></subject>",
    "description": "<abstract>{}</abstract>",
    "abstract": "<abstract>{}</abstract>",
    "tableOfContents": "<tableOfContents>{}</tableOfContents>",
    "publisher": "<originInfo><publisher>{}</publisher></originInfo>",
    "date": "<originInfo><dateIssued>{}</dateIssued></originInfo>",
    "issued": "<originInfo><dateIssued>{}</dateIssued></originInfo>",
    "created": "<originInfo><dateCreated>{}</dateCreated></originInfo>",
    "type": "<genre>{}</genre>",
    "format": "<physicalDescription><form>{}</form></physicalDescription>",
    "extent": "<physicalDescription><extent>{}</extent></physicalDescription>",
    "language": "<language><languageTerm>{}</languageTerm></language>",
    "identifier": "<identifier>{}</identifier>",
    "isPartOf": '<relatedItem type="host"><titleInfo><title>{}</title></titleInfo></relatedItem>',
    "rights": "<accessCondition>{}</accessCondition>",
    "license": '<accessCondition type="use and reproduction">{}</accessCondition>',
    "accessRights": '<accessCondition type="restriction on access">{}</accessCondition>',
}
# DCMI Metadata Terms makes each of these a refinement of one of the fifteen elements.
_REFINING = {
    "title": "alternative",
    "description": "abstract tableOfContents",
    "date": "available created dateAccepted dateCopyrighted dateSubmitted issued modified valid",
    "format": "extent medium",
    "identifier": "bibliographicCitation",
    "relation": "conformsTo hasFormat hasPart hasVersion isFormatOf isPartOf isReferencedBy isReplacedBy "
    "isRequiredBy isVersionOf references replaces requires",
    "coverage": "spatial temporal",
    "rights": "accessRights license",
}
_ELEMENTS = {name: name for name in DUBLIN_CORE} | {
    term: name for name, terms in _REFINING.items() for term in terms.split()
}


def as_mods(description: Description, collections: Sequence[Collection] = ()) -> str:
    """A field that MODS has no element for is a note with its label."""
    typed = {each.value: each.scheme for each in description.identifiers}
    if description.entity_id:
        typed.setdefault(description.entity_id, "local")
    parts = [f"<titleInfo><title>{text(description.title)}</title></titleInfo>"]
    for label, value in description.fields:
        name = field_named(label) or label
        if name in _IN_MODS and not (name == "identifier" and value in typed):
            parts.append(_IN_MODS[name].format(text(value)))
        elif name not in _IN_MODS:
            parts.append(f"<note{attributes(displayLabel=label)}>{text(value)}</note>")
    parts += (
        f"<identifier{attributes(type=kind)}>{text(value)}</identifier>" for value, kind in typed.items()
    )
    numbers = (("volume", description.volume), ("issue", description.issue))
    details = (f'<detail type="{kind}">{leaf("number", value)}</detail>' for kind, value in numbers if value)
    parts += (wrapped("part", "".join(details)), _hosts(collections))
    return "\n".join((f'<mods xmlns="{MODS}">', *filter(None, parts), "</mods>"))


def _hosts(collections: Sequence[Collection]) -> str:
    """Each collection is the host of the one below it."""
    hosts = ""
    for each in collections:
        title = wrapped("titleInfo", leaf("title", each.description.title))
        own = f'{title}<identifier type="local">{text(each.id)}</identifier>'
        hosts = f'<relatedItem type="host"{attributes(displayLabel=each.level)}>{own}{hosts}</relatedItem>'
    return hosts


def dublin_core_of(description: Description) -> Iterator[tuple[str, str]]:
    """By the names of the fifteen elements. What has no place among those is left out."""
    named = ((_ELEMENTS.get(field_named(label) or label), value) for label, value in description.fields)
    identifiers = (description.entity_id, *(each.value for each in description.identifiers))
    stated = (("title", description.title), *named, *(("identifier", each) for each in identifiers))
    return ((name, value) for name, value in dict.fromkeys(stated) if name and value)


def as_dublin_core(description: Description, collections: Sequence[Collection] = ()) -> str:
    """In the wrapper that OAI-PMH gives simple Dublin Core."""
    above = (("relation", each.description.title or each.id) for each in collections)
    return "\n".join(
        (
            '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/"'
            ' xmlns:dc="http://purl.org/dc/elements/1.1/">',
            *(leaf(f"dc:{name}", value) for name, value in (*dublin_core_of(description), *above)),
            "</oai_dc:dc>",
        )
    )
