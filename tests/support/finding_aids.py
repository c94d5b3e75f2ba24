"""Small finding aids."""

from xml.sax.saxutils import escape


def _did(title, code="", date=""):
    parts = {"unittitle": title, "unitid": code, "unitdate": date}
    return f"<did>{''.join(f'<{tag}>{escape(text)}</{tag}>' for tag, text in parts.items() if text)}</did>"


def c(title, *children, id="", code="", date="", level="file"):
    named = f' id="{id}"' if id else ""
    return f'<c level="{level}"{named}>{_did(title, code, date)}{"".join(children)}</c>'


def ead(code, *components, title="Papers", eadid=""):
    return (
        f'<ead xmlns="urn:isbn:1-931666-22-9"><eadheader><eadid>{eadid}</eadid></eadheader>'
        f'<archdesc level="fonds">{_did(title, code)}<dsc>{"".join(components)}</dsc></archdesc></ead>'
    ).encode()
