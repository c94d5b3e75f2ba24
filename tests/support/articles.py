"""Small journal articles, written for the tests."""

JATS_1_1 = (
    '"-//NLM//DTD JATS (Z39.96) Journal Publishing DTD v1.1 20151215//EN" "JATS-journalpublishing1.dtd"'
)
NLM_2_3 = '"-//NLM//DTD Journal Publishing DTD v2.3 20070202//EN" "journalpublishing.dtd"'
ELSEVIER_5_6 = '"-//ES//DTD journal article DTD version 5.6.0//EN//XML" "art560.dtd"'


def jats(body="<p>Herons wade.</p>", meta="", back="", dtd=JATS_1_1):
    """As real ones do, it leaves its prefixes for the DTD to declare."""
    return f"""<?xml version="1.0"?>
<!DOCTYPE article PUBLIC {dtd}>
<article><front><journal-meta><journal-id>marsh</journal-id><issn>1234-5679</issn></journal-meta>
<article-meta><title-group><article-title>On herons</article-title></title-group>
<contrib-group><contrib><name><surname>Reed</surname><given-names>Ada</given-names></name></contrib>
</contrib-group>{meta}</article-meta></front><body>{body}</body><back>{back}</back></article>""".encode()


def elsevier(body="<ce:para>Herons wade.</ce:para>", head="", floats="", tail="", entities=""):
    return f"""<?xml version="1.0"?>
<!DOCTYPE article PUBLIC {ELSEVIER_5_6} [{entities}]>
<article docsubtype="fla"><item-info><jid>MAR</jid><aid>7</aid><ce:pii>S0000</ce:pii>
<ce:copyright type="other" year="2020">The authors</ce:copyright></item-info><ce:floats>{floats}</ce:floats>
<head><ce:title>On herons</ce:title><ce:author-group><ce:author><ce:given-name>Ada</ce:given-name>
<ce:surname>Reed</ce:surname></ce:author></ce:author-group>{head}</head>
<body><ce:sections>{body}</ce:sections></body><tail>{tail}</tail></article>""".encode()


PAPER = b"""<?xml version="1.0"?>
<!DOCTYPE paper PUBLIC "-//Marsh Press//DTD Paper 2.1//EN" "paper.dtd">
<paper><name>On herons</name><by>Ada Reed</by><by>Ben Sedge</by><text>Herons wade.</text></paper>"""

PAPER_PLAN = """
format = "Marsh Press paper"
version = "1"
document_types = ["-//Marsh Press//DTD Paper 2.*"]
review = 2040-01-01
risk = "medium"
strategy = "Normalize it to JATS."

[[action]]
kind = "normalize"
steps = ["xslt"]
keep = true
options = { stylesheet = "paper.xsl", authors = "//by" }
"""


def stylesheet(templates):
    opening = '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">'
    return f"{opening}{templates}</xsl:stylesheet>"


def paper_stylesheet(more=""):
    return stylesheet(f"""
<xsl:template match="paper"><article><front><article-meta>
  <title-group><article-title><xsl:value-of select="name"/></article-title></title-group>
  <contrib-group><xsl:apply-templates select="by"/></contrib-group>
</article-meta></front><body><xsl:apply-templates select="text"/></body></article></xsl:template>
<xsl:template match="by"><contrib><string-name><xsl:apply-templates/></string-name></contrib></xsl:template>
<xsl:template match="text"><p><xsl:apply-templates/></p></xsl:template>{more}""")
