"""The names that the descriptor's writer and reader share."""

from collections.abc import Mapping

from daitss.model import Value

FORMAT_VERSION = 4
"""Written in each descriptor, so that an older release refuses one whose new parts it would silently drop."""

METS = "http://www.loc.gov/METS/"
PREMIS = "http://www.loc.gov/premis/v3"
MODS = "http://www.loc.gov/mods/v3"
XLINK = "http://www.w3.org/1999/xlink"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
AGREEMENT = "http://www.fcla.edu/dls/md/daitss/"
AIP = "urn:daitss:aip"

# Attributes in the namespace AIP, on a `file` of the fileSec. A deposit's METS may state them too.
FILE_MODIFIED = "modified"
"""An xs:dateTime, with no zone where the sender's is unknown."""
FILE_MODE = "mode"
"""Permission bits in octal, such as `0644`."""
FILE_ORIGINAL_NAME = "originalName"
"""The bytes of a name that came in a code page, percent-encoded as in a URL."""

PACKAGE_DESCRIPTION = "description"
"""The ID of the package's own dmdSec. The others describe its files and its collections."""


def file_description_id(file_id: str) -> str:
    """The ID of a file's dmdSec."""
    return f"description-{file_id}"


def collection_description_id(depth: int) -> str:
    """The ID of a collection's dmdSec. The top one has the depth 0."""
    return f"collection-{depth}"


def rights_id(description_id: str) -> str:
    """The ID of the rightsMD that belongs to a dmdSec."""
    return f"rights-{description_id}"


TYPE_NAMES: Mapping[type[Value], str] = {bool: "boolean", int: "integer", float: "double", str: "string"}
"""The first that fits is used, so `bool` comes before `int`, of which it is a subclass."""
