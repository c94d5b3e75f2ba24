"""The names that the modules here share."""

from typing import Any

MATHML = "http://www.w3.org/1998/Math/MathML"
XLINK = "http://www.w3.org/1999/xlink"
HREF = f"{{{XLINK}}}href"
PREFIXES = {
    "mml": MATHML,
    "xlink": XLINK,
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "ali": "http://www.niso.org/schemas/ali/1.0/",
    "oasis": "http://www.niso.org/standards/z39-96/ns/oasis-exchange/table",
    "ce": "http://www.elsevier.com/xml/common/dtd",
    "sb": "http://www.elsevier.com/xml/common/struct-bib/dtd",
    "sa": "http://www.elsevier.com/xml/common/struct-aff/dtd",
    "tb": "http://www.elsevier.com/xml/common/table/dtd",
}
"""Those that the DTDs bind by default attributes, so that an article need not."""


def local_name(element: Any) -> str:
    """It is empty for a comment or a processing instruction."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def text_of(element: Any) -> str:
    return " ".join("".join(element.itertext()).split())
