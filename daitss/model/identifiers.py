"""The ways in which people write one and the same identifier. Internal."""

import re
from urllib.parse import unquote

from . import arks

LONGEST = 2000

# How a DOI or a handle, and a UUID, may be labelled.
_OF_HANDLES = (
    *("doi:", "doi: ", "doi ", "info:doi/", "hdl:", "hdl: ", "handle ", "info:hdl/"),
    *(
        f"{web}://{host}/"
        for web in ("https", "http")
        for host in ("doi.org", "dx.doi.org", "hdl.handle.net")
    ),
    *("doi.org/", "dx.doi.org/", "hdl.handle.net/"),
)
_OF_UUIDS = ("urn:uuid:", "uuid:", "uuid-")
_OTHERS = ("pmid:", "pmcid:", "pii:", "isbn:", "urn:isbn:", "oclc:")
_OF_ARKS = ("ark:/", "ark:", "https://n2t.net/ark:/", "http://n2t.net/ark:/", "https://n2t.net/ark:")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
# A mail client writes a link's address after it, or puts brackets around it.
_LINKED = re.compile(r"<?(\S+?)>?(?: ?<https?://\S+>)?")
_IN_A_REPOSITORY = re.compile(r"https?://\S+?/handle/", re.IGNORECASE)


def spellings(typed: str) -> list[str]:
    """Whatever a package may have recorded for what was typed. Case is the caller's to ignore."""
    written = found[1] if (found := _LINKED.fullmatch(typed := typed.strip())) else typed
    forms = [typed]
    for text in dict.fromkeys((written, unquote(written))):
        bare = _IN_A_REPOSITORY.sub("", _without(text, (*_OF_HANDLES, *_OF_UUIDS, *_OTHERS)).strip())
        forms += [text, bare]
        if name := arks.base_name(text):
            as_written = re.split("(?i)ark:/*", text)[-1]
            forms += (label + each for each in (name, as_written) for label in _OF_ARKS)
        elif "/" in bare:
            forms += (label + bare for label in _OF_HANDLES)
        elif _UUID.fullmatch(bare):
            forms += (label + bare for label in _OF_UUIDS)
    return [each for each in dict.fromkeys(forms) if each]


def _without(text: str, labels: tuple[str, ...]) -> str:
    label = max((each for each in labels if text.lower().startswith(each)), key=len, default="")
    return text[len(label) :]
