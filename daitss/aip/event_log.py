"""The events since a package's last version, as a PREMIS 3 document for its OCFL logs/ folder."""

import hashlib
from collections.abc import Sequence

from lxml import etree

from ..model import Event, Package
from . import premis
from .reading import read_events
from .vocabulary import AIP, PREMIS, XSI


def write_log(package: Package, events: Sequence[Event]) -> bytes:
    """The same events always give the same bytes."""
    agents = {agent.id: agent for event in events for agent in event.agents}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<premis:premis xmlns:premis="{PREMIS}" xmlns:aip="{AIP}" xmlns:xsi="{XSI}" version="3.0">',
        premis.entity(package),
        *(premis.event(package, event) for event in events),
        *map(premis.agent, agents.values()),
        "</premis:premis>\n",
    ]
    document = "\n".join(lines).encode()
    return document + _seal(document)


def read_log(data: bytes) -> list[Event]:
    """Raises ValueError if the log is not as it was written."""
    document = data[: -len(_seal(b""))]
    if data != document + _seal(document):
        raise ValueError("it does not match its digest")
    return read_events(etree.fromstring(document, etree.XMLParser(resolve_entities=False, huge_tree=True)))


def _seal(document: bytes) -> bytes:
    """No inventory covers logs/ (OCFL 1.1, 3.8), so a log ends with the digest of the lines above."""
    return f"<!-- SHA-256 {hashlib.sha256(document).hexdigest()} -->\n".encode()
