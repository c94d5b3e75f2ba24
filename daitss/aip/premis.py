"""PREMIS 3 objects, events and agents as XML text."""

from collections.abc import Iterable

from daitss.model import Agent, BitstreamRecord, Event, FileRecord, Format, Package, Verdict, escape_name
from daitss.model.verdict import CREATING_APPLICATION

from .mapping import write_file_record
from .markup import attributes, leaf, properties, text, wrapped


def _identifier(tag: str, kind: str, value: str, more: str = "") -> str:
    return (
        f"<premis:{tag}><premis:{tag}Type>{kind}</premis:{tag}Type>"
        f"<premis:{tag}Value>{text(value)}</premis:{tag}Value>{more}</premis:{tag}>"
    )


def _object(kind: str, uri: str, content: str) -> str:
    identifier = _identifier("objectIdentifier", "URI", uri)
    return f'<premis:object xsi:type="premis:{kind}">{identifier}{content}</premis:object>'


def _relationship(kind: str, subtype: str, uris: Iterable[str]) -> str:
    related = "".join(_identifier("relatedObjectIdentifier", "URI", uri) for uri in uris)
    return related and (
        f"<premis:relationship><premis:relationshipType>{kind}</premis:relationshipType>"
        f"<premis:relationshipSubType>{subtype}</premis:relationshipSubType>{related}</premis:relationship>"
    )


def file_uri(package: Package, id: str) -> str:
    return f"{package.uri}/file/{id}"


def _representation_uri(package: Package, name: str) -> str:
    return f"{package.uri}/representation/{name}"


def entity(package: Package) -> str:
    """The object that stands for the package as a whole."""
    return _object("intellectualEntity", package.uri, leaf("premis:originalName", escape_name(package.name)))


def representation(package: Package, name: str, derived_from: str | None) -> str:
    sources = [_representation_uri(package, derived_from)] if derived_from else []
    related = _relationship("structural", "represents", [package.uri])
    return _object(
        "representation",
        _representation_uri(package, name),
        related + _relationship("derivation", "has source", sources),
    )


def _format(format: Format) -> str:
    registry = format.puid and (
        "<premis:formatRegistry><premis:formatRegistryName>PRONOM</premis:formatRegistryName>"
        f"{leaf('premis:formatRegistryKey', format.puid)}</premis:formatRegistry>"
    )
    return (
        f"<premis:format><premis:formatDesignation><premis:formatName>{text(format.name)}</premis:formatName>"
        f"{leaf('premis:formatVersion', format.version)}</premis:formatDesignation>"
        f"{registry or ''}</premis:format>"
    )


def _fixity(algorithm: str, digest: str) -> str:
    return (
        f"<premis:fixity><premis:messageDigestAlgorithm>{algorithm}</premis:messageDigestAlgorithm>"
        f"<premis:messageDigest>{digest}</premis:messageDigest></premis:fixity>"
    )


def _verdict(verdict: Verdict) -> str:
    stated = attributes(
        status=verdict.status,
        ingestLevel=int(verdict.ingest_level),
        mime=verdict.format.mime,
        validator=verdict.validator,
        purported=verdict.purported,
        basis=verdict.basis,
        signaturePuid=verdict.signature_puid,
    )
    findings = "".join(
        f"<aip:finding{attributes(code=each.code, severity=each.severity, offset=each.offset)}>"
        f"{text(each.message)}</aip:finding>"
        for each in verdict.findings
    )
    references = "".join(
        f"<aip:reference{attributes(kind=each.kind, target=each.target, name=each.name)}/>"
        for each in verdict.references
    )
    claims = "".join(
        f"<aip:conformance{attributes(claim=each.claim, result=each.result, by=each.by, note=each.note)}/>"
        for each in verdict.conformance
    )
    return f"<aip:verdict{stated}>{findings}{references}{claims}{properties(verdict.metadata)}</aip:verdict>"


def file(package: Package, record: FileRecord, included_in: Iterable[str], stored_at: str = "") -> str:
    """`included_in` names the representations that have the file. `stored_at` is its path in an export."""
    verdict, source = record.verdict, record.source or record.derived_from
    inhibitors = "".join(
        f"<premis:inhibitors><premis:inhibitorType>{text(each.kind)}</premis:inhibitorType>"
        f"{leaf('premis:inhibitorTarget', each.target)}</premis:inhibitors>"
        for each in verdict.inhibitors
    )
    made_by = leaf("premis:creatingApplicationName", str(verdict.metadata.get(CREATING_APPLICATION, "")))
    application = wrapped("premis:creatingApplication", made_by)
    characteristics = (
        f"{_fixity('SHA-256', record.sha256)}{_fixity('MD5', record.md5)}"
        f"<premis:size>{record.size}</premis:size>"
        f"{_format(verdict.format)}{application}{inhibitors}<premis:objectCharacteristicsExtension>"
        f"{write_file_record(record, _verdict(verdict))}</premis:objectCharacteristicsExtension>"
    )
    representations = (_representation_uri(package, name) for name in included_in)
    return _object(
        "file",
        file_uri(package, record.id),
        wrapped("premis:preservationLevel", leaf("premis:preservationLevelValue", record.preservation_level))
        + wrapped("premis:objectCharacteristics", characteristics)
        + leaf("premis:originalName", escape_name(record.path))
        + (stored_at and _storage(stored_at))
        + _relationship("structural", "is included in", representations)
        + _relationship("derivation", "has source", [file_uri(package, source)] if source else []),
    )


def _storage(path: str) -> str:
    place = leaf("premis:contentLocationType", "filepath") + leaf("premis:contentLocationValue", path)
    return wrapped("premis:storage", wrapped("premis:contentLocation", place))


def bitstream(package: Package, record: FileRecord, number: int, stream: BitstreamRecord) -> str:
    uri = file_uri(package, record.id)
    extension = f"<aip:bitstream{attributes(kind=stream.kind)}>{properties(stream.metadata)}</aip:bitstream>"
    # PREMIS requires a format of every bitstream, and its kind is the nearest that is known.
    characteristics = _format(Format(stream.kind)) + wrapped(
        "premis:objectCharacteristicsExtension", extension
    )
    return _object(
        "bitstream",
        f"{uri}/bitstream/{number}",
        wrapped("premis:objectCharacteristics", characteristics)
        + _relationship("structural", "is included in", [uri]),
    )


def link_to(uri: str) -> str:
    """What ties an event or a rights statement to an object as a whole."""
    return _identifier("linkingObjectIdentifier", "URI", uri)


def _linked_files(package: Package, ids: Iterable[str], role: str) -> str:
    stated = leaf("premis:linkingObjectRole", role)
    return "".join(_identifier("linkingObjectIdentifier", "URI", file_uri(package, id), stated) for id in ids)


def event(package: Package, record: Event) -> str:
    """An event that names no files is linked to the package."""
    stated_in = record.stated_in and leaf("aip:statedIn", escape_name(record.stated_in))
    detail = leaf("premis:eventDetail", record.detail) + wrapped("premis:eventDetailExtension", stated_in)
    measures = wrapped("aip:measures", properties(record.measures))
    result = leaf("premis:eventOutcomeDetailNote", record.note)
    result += wrapped("premis:eventOutcomeDetailExtension", measures)
    subjects = _linked_files(package, record.files, "source")
    return (
        f"<premis:event>{_identifier('eventIdentifier', 'local', record.id)}"
        f"<premis:eventType>{text(record.type)}</premis:eventType>"
        f"<premis:eventDateTime>{record.time.isoformat()}</premis:eventDateTime>"
        f"{wrapped('premis:eventDetailInformation', detail)}"
        f"<premis:eventOutcomeInformation><premis:eventOutcome>{text(record.outcome)}</premis:eventOutcome>"
        f"{wrapped('premis:eventOutcomeDetail', result)}</premis:eventOutcomeInformation>"
        + "".join(_identifier("linkingAgentIdentifier", "local", each.id) for each in record.agents)
        + (subjects or link_to(package.uri))
        + _linked_files(package, record.outputs, "outcome")
        + "</premis:event>"
    )


def agent(record: Agent) -> str:
    return (
        f"<premis:agent>{_identifier('agentIdentifier', 'local', record.id)}"
        f"{leaf('premis:agentName', record.name)}"
        f"{leaf('premis:agentType', record.kind)}{leaf('premis:agentVersion', record.version)}"
        f"{leaf('premis:agentNote', record.note)}</premis:agent>"
    )
