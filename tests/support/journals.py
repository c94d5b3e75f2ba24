"""Publishers' deliveries, made up."""

import hashlib
import io

from PIL import Image

from tests.sip.archives import zipped

JATS_1_3 = "-//NLM//DTD JATS (Z39.96) Journal Publishing DTD v1.3 20210610//EN"
ELSEVIER_5_6 = "-//ES//DTD journal article DTD version 5.6.0//EN//XML"


def picture(colour="red", kind="PNG"):
    Image.new("RGB", (8, 8), colour).save(data := io.BytesIO(), kind)
    return data.getvalue()


def jats(name, *graphics, title=None, doi=None, body="", issue="2", issns=("1234-5679",), entities=""):
    figures = "".join(
        f'<fig id="f{number}"><graphic xlink:href="{each}"/></fig>' for number, each in enumerate(graphics)
    )
    doi = f"10.5555/tides.{name}" if doi is None else doi
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE article PUBLIC "{JATS_1_3}" "JATS-journalpublishing1-3.dtd" [{entities}]>
<article xmlns:xlink="http://www.w3.org/1999/xlink" dtd-version="1.3"><front>
<journal-meta><journal-id>tides</journal-id>
<journal-title-group><journal-title>Journal of Tides</journal-title></journal-title-group>
{"".join(f"<issn>{each}</issn>" for each in issns)}</journal-meta>
<article-meta><article-id pub-id-type="doi">{doi}</article-id>
<title-group><article-title>{title or f"On {name}"}</article-title></title-group>
<contrib-group><contrib contrib-type="author">
<name><surname>Author</surname><given-names>First</given-names></name></contrib></contrib-group>
<pub-date pub-type="epub"><day>3</day><month>2</month><year>2020</year></pub-date>
<volume>7</volume>{f"<issue>{issue}</issue>" if issue else ""}<fpage>1</fpage></article-meta></front>
<body><p>Text.</p>{body}{figures}</body></article>""".encode()


def elsevier(pii, *locators):
    entities = "".join(f'<!ENTITY {each} SYSTEM "{each}" NDATA IMAGE>' for each in locators)
    figures = "".join(f'<ce:figure id="f{each}"><ce:link locator="{each}"/></ce:figure>' for each in locators)
    return f"""<!DOCTYPE article PUBLIC "{ELSEVIER_5_6}" "art560.dtd" [{entities}]>
<article><item-info><jid>TID</jid><aid>1</aid><ce:pii>{pii}</ce:pii><ce:doi>10.5555/{pii}</ce:doi>
<ce:copyright year="2020" type="other"/></item-info><ce:floats>{figures}</ce:floats>
<head><ce:title>On &alpha; {pii}</ce:title><ce:author-group><ce:author><ce:given-name>First</ce:given-name>
<ce:surname>Author</ce:surname></ce:author></ce:author-group></head></article>""".encode()


def md5sums(files):
    return "".join(f"{hashlib.md5(data).hexdigest()}  {name}\n" for name, data in files.items()).encode()


def issue_in_parts():
    """As three zips, by their kinds."""
    return {
        "xml": zipped({"t101.xml": jats("t101", "t101f1"), "t102.xml": jats("t102")}),
        "img": zipped({"t101f1.png": picture()}),
        "pdf": zipped({"t101.pdf": b"first", "t102.pdf": b"second"}),
    }
