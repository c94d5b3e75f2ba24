import base64
from email.message import EmailMessage

import pytest
from daitss_formats.extractors.legacy_office import ExcelText, PowerPointText, WordText
from daitss_formats.extractors.mail import EmlText, MboxText, MsgText
from daitss_formats.extractors.markup import HtmlText, XmlText
from daitss_formats.extractors.pdf import PdfText
from daitss_formats.extractors.plain import JsonText, PlainText
from daitss_formats.extractors.rtf import RtfText
from daitss_formats.extractors.zipped import EpubText, OoxmlText, OpenDocumentText

from daitss.fulltext.passages import of_pages
from daitss.plugin import ExtractionFailed, Page
from tests.formats.document import office_samples, samples
from tests.formats.mail import samples as mail
from tests.support.texts import pdf_of

ALTO = b"""<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#"><Layout><Page PHYSICAL_IMG_NR="1"><TextLine>
  <String CONTENT="The"/><SP/>
  <String CONTENT="light" SUBS_TYPE="HypPart1" SUBS_CONTENT="lighthouse"/><HYP CONTENT="-"/>
</TextLine><TextLine>
  <String CONTENT="house" SUBS_TYPE="HypPart2" SUBS_CONTENT="lighthouse"/>
  <String CONTENT="kee"/><HYP CONTENT="-"/>
</TextLine><TextLine><String CONTENT="per"/></TextLine></Page></Layout></alto>"""
HOCR = b"""<html><head><title/></head><body><div class="ocr_page" title="bbox 0 0 9 9">
<span class="ocr_line"><span class="ocrx_word">The</span><span class="ocrx_word"><b>l</b>ight-</span></span>
<span class="ocr_line"><span class="ocrx_word">house</span></span></div></body></html>"""
RUSSIAN = "Протокол заседания городского совета о строительстве нового моста через реку."
JAPANESE = "これは図書館の歴史についての報告書です。資料は毎年整理されています。"
POLISH = "Miasto Łódź leży w środkowej Polsce. Były tam fabryki, które zatrudniały tysiące ludzi i rosły."


@pytest.fixture
def read(tmp_path):
    def read(extractor, content):
        (tmp_path / "0").write_bytes(content)
        pieces = (each for each in extractor().extract(tmp_path / "0") if not isinstance(each, Page))
        return " ".join(each.parts[0][1] for each in of_pages([(None, pieces)])).replace("\xad", "")

    return read


def message(charset="utf-8", body="Grüße", **options):
    made = EmailMessage()
    made["Subject"], made["From"] = "Überschwemmung in 東京", "Zoë <zoe@example.org>"
    made.set_content(body, charset=charset, **options)
    return made


@pytest.mark.parametrize(
    ("extractor", "content", "expected"),
    [
        *(
            (PlainText, "Un café à Paris".encode(name), "Un café à Paris")
            for name in ("utf-8", "utf-16", "cp1252")
        ),
        (PlainText, "Un café à Paris".encode("utf-16-be"), "Un café à Paris"),
        (PlainText, RUSSIAN.encode() + b" \xff", RUSSIAN),
        *((PlainText, RUSSIAN.encode(name), RUSSIAN) for name in ("cp1251", "koi8-r")),
        *((PlainText, JAPANESE.encode(name), JAPANESE) for name in ("shift_jis", "euc_jp", "iso2022_jp")),
        (PlainText, POLISH.encode("cp1250"), POLISH),
        (JsonText, rb'{"a": "one\ncaf\u00e9"}', '{"a": "one café"}'),
        (XmlText, ALTO, "The lighthouse keeper"),
        (XmlText, b"<r><a>one</a><b>tw</b>o<c>caf&eacute; &amp;</c>", "onetwo café &"),
        (XmlText, b"<record><title>one</title><name>two</name></record>", "one two"),
        (XmlText, '<?xml version="1.0" encoding="KOI8-R"?><r>мост</r>'.encode("koi8-r"), "мост"),
        (XmlText, b'<!DOCTYPE r [<!ENTITY e SYSTEM "file:///etc/passwd">]><r>a&e;b</r>', "a b"),
        (HtmlText, HOCR, "The lighthouse"),
        (
            HtmlText,
            b"<script>no</script><p>one<p>t<i>wo</i> caf&eacute;<td>3<style>no</style>",
            "one two café 3",
        ),
        (HtmlText, '<meta charset="windows-1251"><p>мост'.encode("cp1251"), "мост"),
        (HtmlText, '<meta charset="iso-8859-1"><p>café'.encode(), "café"),
        (PdfText, pdf_of("The light-\nhouse café", "Keeper"), "The lighthouse caféKeeper"),
        (RtfText, samples.rtf(), "Heron Café egret"),
        (RtfText, samples.rtf(rb"{\*\generator no}\u22259?\u-10179?\u-8704? a\-b"), "図😀 ab"),
        (RtfText, rb"{\rtf1{\fonttbl{\f1\fcharset128 M;}{\f2\fcharset204 T;}}\f1\'90\'7d\f2  \'ec}", "図 м"),
        (OpenDocumentText, samples.odf(), "Heron"),
    ],
)
def test_the_text_is_read(read, extractor, content, expected):
    assert read(extractor, content) == expected


def test_an_epub_is_read(read):
    assert "Heron" in read(EpubText, samples.epub({"EPUB/more.xhtml": samples.xhtml("<p>Heron</p>")}))


def test_a_pdf_with_no_text_says_so(read):
    with pytest.raises(ExtractionFailed, match="need OCR"):
        read(PdfText, pdf_of(""))


@office_samples.needs_libreoffice
@pytest.mark.parametrize(
    ("kind", "target", "extractor"),
    [
        ("text", "doc", WordText),
        ("text", "docx", OoxmlText),
        ("text", "rtf", RtfText),
        ("spreadsheet", "xls", ExcelText),
        ("spreadsheet", "xlsx", OoxmlText),
        ("presentation", "ppt", PowerPointText),
        ("presentation", "pptx", OoxmlText),
    ],
)
def test_office_documents_are_read_as_libreoffice_saves_them(read, tmp_path, kind, target, extractor):
    words = "Héron мост 図書館 4711"
    extension, body = {
        "text": ("odt", f"<text:p>{words}</text:p>"),
        "spreadsheet": (
            "ods",
            office_samples.sheet(office_samples.cell(words[:-5]), office_samples.cell(4711)),
        ),
        "presentation": ("odp", f"<draw:page>{office_samples.TEXT_BOX.replace('Héron', words)}</draw:page>"),
    }[kind]
    saved = office_samples.exported(tmp_path, office_samples.odf(body, kind), extension, target)
    assert set(words.split()) <= set(read(extractor, saved).split())


@pytest.mark.parametrize(
    ("charset", "body", "options"),
    [
        ("utf-8", "Grüße", {"cte": "base64"}),
        ("iso-8859-1", "Grüße", {"cte": "quoted-printable"}),
        ("iso-2022-jp", "図書館", {}),
        ("koi8-r", "мост", {"cte": "8bit", "subtype": "html"}),
    ],
)
def test_a_message_is_read_however_it_is_encoded(read, charset, body, options):
    assert (
        read(EmlText, bytes(message(charset, body, **options)))
        == f"Überschwemmung in 東京 Zoë <zoe@example.org> {body}"
    )


def test_headers_that_are_not_encoded_are_read(read):
    assert read(EmlText, "Subject: Café\n\nBody".encode()) == "Café Body"


def test_every_message_of_a_mailbox_is_read_with_its_attachments(read):
    with_pdf = message()
    with_pdf.add_attachment(pdf_of("Lighthouse"), "application", "octet-stream", filename="plän.pdf")
    encoded = b"Subject: Two\nContent-Transfer-Encoding: base64\n\n" + base64.b64encode(b"Keeper")
    text = read(MboxText, b"From a Mon Jan  1 00:00:00 2001\n%s\nFrom -\n%s\n" % (bytes(with_pdf), encoded))
    assert text.endswith("Grüße plän.pdf Lighthouse Two Keeper")


def test_an_attachment_that_cannot_be_read_costs_only_itself(tmp_path):
    broken, text = message(), []
    broken.add_attachment(b"%PDF-1.4 cut", "application", "pdf", filename="a.pdf")
    broken.add_attachment("Afterwards", filename="b.txt")
    (tmp_path / "0").write_bytes(bytes(broken))
    with pytest.raises(ExtractionFailed, match="1 of its parts"):
        text.extend(EmlText().extract(tmp_path / "0"))
    assert "Afterwards" in "".join(text)


def test_an_outlook_item_is_read(read):
    values = {0x0037001F: "Überschwemmung".encode("utf-16-le"), 0x1000001E: "Grüße".encode("cp1252")}
    assert read(MsgText, mail.compound(mail.storage(values, bytes(32)))) == "Überschwemmung Grüße"


@office_samples.needs_libreoffice
def test_any_text_box_on_a_notes_page_of_a_binary_presentation_is_read(read, tmp_path):
    box = office_samples.TEXT_BOX.replace("Héron", "Aside")
    notes = office_samples.NOTES.replace("</presentation:notes>", f"{box}</presentation:notes>")
    body = f"<draw:page>{office_samples.TEXT_BOX}{notes}</draw:page>"
    saved = office_samples.exported(tmp_path, office_samples.odf(body, "presentation"), "odp", "ppt")
    assert {"Héron", "slowly", "Aside"} <= set(read(PowerPointText, saved).split())
