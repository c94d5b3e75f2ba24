"""Small AIPs in the shapes that Archivematica, RODA, E-ARK and DAITSS 2 give them."""

import hashlib
import json
import tarfile
import uuid

from tests.support.sips import make_bag, write_files

PREMIS_2, PREMIS_3 = "info:lc/xmlns/premis-v2", "http://www.loc.gov/premis/v3"
NAMESPACES = (
    'xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
)
LETTER, COPY = b"Dear Ann,\nThe harbour froze.\n", b"Dear Ann, The harbour froze.\n"
IEID = "E20110610_AAAAAB"


def uuid_of(name):
    return str(uuid.uuid5(uuid.NAMESPACE_URL, name))


def identifier(tag, value, more=""):
    return f"<{tag}><{tag}Type>local</{tag}Type><{tag}Value>{value}</{tag}Value>{more}</{tag}>"


def premis_object(id, content, name="", more="", namespace=PREMIS_3, algorithm="sha256"):
    digest = content is not None and hashlib.new(algorithm.replace("-", ""), content).hexdigest().upper()
    fixity = f"<fixity><messageDigestAlgorithm>{algorithm}</messageDigestAlgorithm><messageDigest>{digest}"
    return (
        f'<object xmlns="{namespace}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="file">'
        f"{identifier('objectIdentifier', id)}<objectCharacteristics>"
        f"{f'{fixity}</messageDigest></fixity>' if digest else ''}</objectCharacteristics>"
        f"<originalName>{name}</originalName>{more}</object>"
    )


def premis_event(kind, id="e", namespace=PREMIS_3, **links):
    linked = "".join(
        identifier("linkingObjectIdentifier", value, f"<linkingObjectRole>{role}</linkingObjectRole>")
        for role, value in links.items()
    )
    return (
        f'<event xmlns="{namespace}">{identifier("eventIdentifier", id)}<eventType>{kind}</eventType>'
        "<eventDateTime>2014-03-04T05:06:07Z</eventDateTime><eventOutcomeInformation><eventOutcome>success"
        "</eventOutcome></eventOutcomeInformation>"
        f"{identifier('linkingAgentIdentifier', 'old')}{linked}</event>"
    )


def has_source(id, event):
    return (
        "<relationship><relationshipType>derivation</relationshipType><relationshipSubType>has source"
        f"</relationshipSubType>{identifier('relatedObjectIdentifier', id)}"
        f"{identifier('relatedEventIdentifier', event)}</relationship>"
    )


def section(tag, id, xml, more=""):
    return f'<{tag} ID="{id}"{more}><mdWrap MDTYPE="OTHER"><xmlData>{xml}</xmlData></mdWrap></{tag}>'


def mets_file(id, href, more=""):
    place = f'<FLocat LOCTYPE="URL" xlink:href="{href}"/>' if href else ""
    return f'<file ID="{id}" {more}>{place}</file>'


def dublin_core(title):
    return f'<dc xmlns="http://purl.org/dc/elements/1.1/"><title>{title}</title></dc>'


def archivematica(parent, name="letters", letter=LETTER, lacking=(), namespace=PREMIS_3):
    """A reingested AIP. `letter` is what the bag has and vouches for, whatever the METS file says."""
    id, original, copy = uuid_of(name), uuid_of("original"), uuid_of("copy")

    def administrative(number, objects, events):
        said = (section("digiprovMD", f"event{number}_{n}", each) for n, each in enumerate(events))
        return f'<amdSec ID="amd{number}">{objects}{"".join(said)}</amdSec>'

    def technical(id, *stated, status="current", **more):
        return section(
            "techMD", id, premis_object(*stated, namespace=namespace, **more), f' STATUS="{status}"'
        )

    sections = [
        section("dmdSec", "dmd", dublin_core(name.capitalize())),
        administrative(
            1,
            technical("old", original, b"Before the reingest", status="superseded")
            + technical("new", original, LETTER, "%transferDirectory%objects/Dear Ann.txt"),
            [premis_event("virus check", namespace=namespace), premis_event("normalization", "n", namespace)],
        ),
        administrative(2, technical("copy", copy, COPY, more=has_source(original, "n")), []),
        administrative(3, technical("gone", "g", b"Gone", "first-copy.txt"), [premis_event("deletion")]),
        administrative(4, technical("bare", "b", None), []),
    ]
    groups = {
        "original": mets_file(f"file-{original}", "objects/Dear_Ann.txt", 'ADMID="amd1" GROUPID="G"')
        + mets_file("file-b", "objects/note.txt", 'ADMID="amd4"'),
        "preservation": mets_file(f"file-{copy}", "objects/Dear_Ann-copy.txt", 'ADMID="amd2" GROUPID="G"'),
        "deleted": mets_file("file-g", "objects/first-copy.txt", 'ADMID="amd3" GROUPID="G"'),
    }
    listed = "".join(f'<fileGrp USE="{use}">{files}</fileGrp>' for use, files in groups.items())
    mets = (
        f"<mets {NAMESPACES}>{''.join(sections)}<fileSec>{listed}</fileSec>"
        '<structMap><div DMDID="dmd"/></structMap></mets>'
    )
    files = {
        f"METS.{id}.xml": mets.encode(),
        "objects/Dear_Ann.txt": letter,
        "objects/Dear_Ann-copy.txt": COPY,
        "objects/note.txt": b"No checksum was kept.\n",
        f"thumbnails/{original}.txt": b"Dear\n",
        "logs/arrange.log": b"Done\n",
    }
    kept = {path: content for path, content in files.items() if path not in lacking}
    return make_bag(parent / f"{name}-{id}", kept, "0.97", info="")


def pointer(folder, name, content):
    said = section("techMD", "t", premis_object(uuid_of(name), content))
    said += section("digiprovMD", "d", premis_event("compression"))
    mets = f'<mets {NAMESPACES}><amdSec ID="a">{said}</amdSec><structMap><div/></structMap></mets>'
    write_files(folder, {f"pointer.{uuid_of(name)}.xml": mets.encode()})


def daitss2(parent, letter=LETTER, ieid=IEID):
    uri = f"info:fda/daitss/{ieid}"
    submitted = (
        f"<mets {NAMESPACES}>"
        + section("dmdSec", "d", '<creator xmlns="http://purl.org/dc/elements/1.1/">Mary Okafor</creator>')
        + "<structMap><div/></structMap></mets>"
    ).encode()
    files = {"0": ("sip-files/UF001.xml", submitted), "1": ("sip-files/letter.txt", LETTER)}
    files |= {"1-norm-0": ("", b"Obsolete"), "1-norm-1": ("aip-files/1-norm-1.txt", COPY)}
    entity = (
        f'<object xmlns="{PREMIS_2}-beta">{identifier("objectIdentifier", uri)}'
        "<objectCategory>intellectual entity</objectCategory><originalName>UF001</originalName></object>"
    )
    objects = (
        section("techMD", f"tech-{id}", premis_object(f"{uri}/file/{id}", data, path, "", PREMIS_2, "MD5"))
        for id, (path, data) in files.items()
    )
    events = [
        premis_event("ingest", namespace=PREMIS_2, source=uri),
        premis_event("normalize", "n", PREMIS_2, source=f"{uri}/file/1", outcome=f"{uri}/file/1-norm-1"),
        premis_event("obsolete", namespace=PREMIS_2, source=f"{uri}/file/1-norm-0"),
    ]
    listed = (
        mets_file(
            f"file-{id}",
            path,
            f'OWNERID="{uri}/file/{id}" ADMID="tech-{id}" CHECKSUMTYPE="SHA-1" '
            f'CHECKSUM="{hashlib.sha1(data).hexdigest()}"' + ' USE="sip descriptor"' * (id == "0"),
        )
        for id, (path, data) in files.items()
    )
    mods = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>A letter</title></titleInfo></mods>'
    agreement = '<AGREEMENT_INFO xmlns="http://www.fcla.edu/dls/md/daitss/" ACCOUNT="UF" PROJECT="UFDC"/>'
    descriptor = (
        f'<mets OBJID="{uri}" {NAMESPACES}>{section("dmdSec", "dmd-1", mods)}'
        f"<amdSec>{section('digiprovMD', 'AGREEMENT-INFO', agreement)}</amdSec>"
        f"<amdSec>{section('techMD', 'tech-e', entity)}{''.join(objects)}"
        f"{''.join(section('digiprovMD', f'digiprov-{n}', each) for n, each in enumerate(events))}</amdSec>"
        f"<fileSec><fileGrp>{''.join(listed)}</fileGrp></fileSec><structMap><div/></structMap></mets>"
    )
    held = {path: data for path, data in files.values() if path} | {"sip-files/letter.txt": letter}
    return write_files(
        parent / ieid, held | {"descriptor.xml": descriptor.encode(), "xmlres-0.tar": bytes(10240)}
    )


def _ead(title, level):
    did = f'<archdesc level="{level}"><did><unittitle>{title}</unittitle></did></archdesc>'
    return f'<ead xmlns="urn:isbn:1-931666-22-9">{did}</ead>'.encode()


def roda(parent, name="letter", above="", level="item", letter=LETTER):
    """Only an item has representations."""
    id, files = uuid_of(name), {"metadata/descriptive/ead2002.xml": _ead(name.capitalize(), level)}
    stated = {"id": id, "parentId": above and uuid_of(above), "state": "ACTIVE", "descriptiveMetadata": []}
    stated |= {"ingestSIPIds": [f"SIP-{name}"], "representations": []}
    if level == "item":
        stated["representations"] = [{"id": "rep1", "original": True}, {"id": "rep2", "original": False}]
        made = hashlib.md5(f"{id}-rep1-1901-letter.txt".encode()).digest()
        event = premis_event("virus check", source=f"urn:roda:file:{uuid.UUID(bytes=made, version=3)}")
        files[f"metadata/preservation/urn:roda:premis:event:{id}.xml"] = event.encode()
        for folder, file, content in (("rep1", "letter.txt", LETTER), ("rep2", "letter.md", COPY)):
            urn = f"urn:roda:premis:file:{file}"
            record = premis_object(urn, content, file, algorithm="SHA-256").encode()
            files[f"representations/{folder}/metadata/preservation/1901/{urn}.xml"] = record
            files[f"representations/{folder}/data/1901/{file}"] = letter if folder == "rep1" else content
    return write_files(parent / id, files | {"aip.json": json.dumps(stated).encode()})


def eark(parent, letter=LETTER):
    """Its METS file has no checksums, and its PREMIS file has."""
    one, other = "representations/r1/data/letter.txt", "representations/r2/data/copy.txt"
    premis = premis_object(one, LETTER) + premis_object(other, COPY)
    premis += premis_event("migration", source=one, outcome=other)
    mets = (
        f'<mets OBJID="urn:uuid:{uuid_of("eark")}" LABEL="A letter" {NAMESPACES} '
        'xmlns:csip="https://DILCIS.eu/XML/METS/CSIPExtensionMETS"><metsHdr csip:OAISPACKAGETYPE="AIP"/>'
        '<amdSec><digiprovMD ID="p"><mdRef LOCTYPE="URL" MDTYPE="PREMIS" '
        'xlink:href="metadata/preservation/premis.xml"/></digiprovMD></amdSec>'
        f"<fileSec><fileGrp>{mets_file('a', one)}{mets_file('b', other)}</fileGrp></fileSec>"
        "<structMap><div/></structMap></mets>"
    )
    record = f'<premis xmlns="{PREMIS_3}">{premis}</premis>'.encode()
    files = {"METS.xml": mets.encode(), "metadata/preservation/premis.xml": record, one: letter, other: COPY}
    return write_files(parent / "eark-aip", files)


def tarred(folder, target, compression=""):
    target.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(target, f"w:{compression}") as tar:
        tar.add(folder, folder.name)
    return target
