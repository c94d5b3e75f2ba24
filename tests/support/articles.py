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
