"""Each of the archive's viewers, chosen by a real verdict."""

import io
import json
import struct
import subprocess
import zipfile
from email.message import EmailMessage

import imagecodecs
import numpy
import pikepdf
import pillow_heif
import pypdfium2
import pytest
import tifffile
from daitss_formats.viewers.pictures import LONGEST_SIDE
from PIL import Image

from daitss.examine.inspection import inspect_files
from daitss.plugin import TransformationFailed
from daitss.preserve.plan_files import load_plans
from daitss.workflows.viewing.viewers import viewer_for
from tests.support.pictures import colour_at, encoded
from tests.support.recordings import recorded

RED, BLUE, WHITE, GREY = (255, 0, 0), (0, 0, 255), (255, 255, 255), (128, 128, 128)


def tiff(pixels, **options):
    tifffile.imwrite(content := io.BytesIO(), pixels, **options)
    return content.getvalue()


def saved(picture, format, **options):
    picture.save(content := io.BytesIO(), format, **options)
    return content.getvalue()


def filled(colour, dtype="u1", size=(60, 80)):
    return numpy.full((*size, len(colour)), colour, dtype)


def halves(size=(80, 40)):
    """Red on the left, and blue on the right."""
    picture = Image.new("RGB", size, "red")
    picture.paste("blue", (size[0] // 2, 0, *size))
    return picture


def on_its_side(format):
    (exif := Image.Exif())[0x0112] = 6
    return saved(halves(), format, exif=exif)


def in_tiles():
    """As a telephone that was held upright stores it."""
    (exif := Image.Exif())[0x0112] = 6
    pillow_heif.from_pillow(halves((256, 128))).save(file := io.BytesIO(), tile_size=64, exif=exif.tobytes())
    assert b"grid" in file.getvalue()
    return file.getvalue()


def letter():
    message = EmailMessage()
    message["From"], message["Subject"] = "Zoë <zoe@example.org>", "Café minutes"
    message.set_content("<style>p {}</style><p>Ça va?</p>", "html", charset="iso-8859-1", cte="base64")
    message.add_attachment(b"\0\1", "application", "octet-stream", filename="plan.dwg")
    return bytes(message)


def book():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as zipped:
        zipped.writestr("mimetype", "application/epub+zip")
        zipped.writestr("META-INF/container.xml", '<container><rootfile full-path="b/own.opf"/></container>')
        items = '<item id="a" href="a.xhtml"/><item id="z" href="z%20z.xhtml"/>'
        zipped.writestr("b/own.opf", f'<package>{items}<itemref idref="z"/><itemref idref="a"/></package>')
        zipped.writestr("b/a.xhtml", "<html><head><title/></head><body><p>Last</p></body></html>")
        zipped.writestr("b/z z.xhtml", "<html><body><p>First</p></body></html>")
    return content.getvalue()


def locked():
    with pikepdf.open(io.BytesIO(encoded("PDF"))) as pdf:
        pdf.save(content := io.BytesIO(), encryption=pikepdf.Encryption(user="secret", owner="secret"))
    return content.getvalue()


def large_master():
    return tiff(numpy.asarray(halves((11_000, 300))), photometric="rgb", tile=(112, 112), compression="zlib")


def bitonal_jp2(value, *palette, depth=8):
    def box(kind, content):
        return struct.pack(">I4s", len(content) + 8, kind) + content

    columns = len(palette[0]) if palette else 1
    header = box(b"ihdr", struct.pack(">IIH4B", 64, 64, 1, 0, 7, 0, 0))
    header += box(b"colr", struct.pack(">3BI", 1, 0, 0, 17 if columns == 1 else 16))
    if palette:
        entries = numpy.array(palette, f">u{depth // 8}").tobytes()
        header += box(b"pclr", struct.pack(">HB", 2, columns) + bytes([depth - 1] * columns) + entries)
        header += box(b"cmap", b"".join(bytes([0, 0, 1, column]) for column in range(columns)))
    stream = imagecodecs.jpeg2k_encode(numpy.full((64, 64), value, "u1"), codecformat="j2k", bitspersample=1)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return start + box(b"jp2h", header) + box(b"jp2c", stream)


def annotated():
    with pikepdf.open(io.BytesIO(encoded("PDF"))) as pdf:
        note = pikepdf.Dictionary(Subtype=pikepdf.Name.Text, Rect=[0, 0, 9, 9], Contents="Check this")
        pdf.pages[0].Annots = pdf.make_indirect([note])
        pdf.attachments["a.txt"] = b"Figures"
        pdf.save(content := io.BytesIO())
    return content.getvalue()


def open_document(kind, body):
    names = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "text", "table", "manifest", "style")
    )
    media_type = f"application/vnd.oasis.opendocument.{kind}"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as zipped:
        zipped.writestr("mimetype", media_type)
        zipped.writestr(
            "META-INF/manifest.xml",
            f'<manifest:manifest {names}><manifest:file-entry manifest:full-path="/" '
            f'manifest:media-type="{media_type}"/><manifest:file-entry manifest:full-path="content.xml" '
            'manifest:media-type="text/xml"/></manifest:manifest>',
        )
        zipped.writestr(
            "content.xml",
            f'<office:document-content {names} office:version="1.2"><office:body><office:{kind}>{body}'
            f"</office:{kind}></office:body></office:document-content>",
        )
    return content.getvalue()


COMMENT = "<office:annotation><text:p>Doubtful</text:p></office:annotation>"
ROW = "<table:table-row><table:table-cell><text:p>{}</text:p></table:table-cell></table:table-row>"
PICTURES = {
    "bitonal.jp2": (bitonal_jp2(1), WHITE),
    "inverted.jp2": (bitonal_jp2(0, [255], [0]), WHITE),
    "palette.jp2": (bitonal_jp2(1, RED, BLUE), BLUE),
    "deep-palette.jp2": (bitonal_jp2(1, [0, 0, 0], [0xFFFF, 0, 0], depth=16), RED),
    "a.jpg": (encoded("JPEG"), RED),
    "cmyk.jpg": (saved(Image.new("CMYK", (40, 40), (0, 255, 255, 0)), "JPEG"), RED),
    "cut.jpg": (encoded("JPEG", size=(900, 900))[:-900], RED),
    "a.jp2": (encoded("JPEG2000"), RED),
    "a.gif": (encoded("GIF"), RED),
    "a.webp": (encoded("WEBP"), RED),
    "a.bmp": (encoded("BMP"), RED),
    "a.pcx": (encoded("PCX"), RED),
    "a.tga": (encoded("TGA"), RED),
    "clear.png": (saved(Image.new("RGBA", (40, 40), (0, 0, 0, 0)), "PNG"), WHITE),
    "deep.png": (saved(Image.new("I;16", (40, 40), 0x8000), "PNG"), GREY),
    "deep.tif": (tiff(filled((0xFFFF, 0x00FF, 0x00FF), "u2"), photometric="rgb"), RED),
    "cmyk.tif": (tiff(filled((255, 255, 0, 0)), photometric="separated"), BLUE),
    "planes.tif": (
        tiff(numpy.moveaxis(filled(BLUE), 2, 0), photometric="rgb", planarconfig="separate"),
        BLUE,
    ),
    "inverted.tif": (tiff(numpy.zeros((60, 80), "u1"), photometric="miniswhite"), WHITE),
    "fax.tif": (saved(Image.new("1", (80, 60), 1), "TIFF", compression="group4"), WHITE),
    "palette.tif": (saved(Image.new("RGB", (80, 60), "red").convert("P"), "TIFF"), RED),
    "lab.tif": (saved(Image.new("RGB", (80, 60), "red").convert("LAB"), "TIFF"), RED),
    "a.eps": (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n0 0 1 setrgbcolor 0 0 9 9 rectfill\n", BLUE),
    "a.svg": (
        b'<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100"><script>alert(1)</script>'
        b'<rect width="200" height="100" fill="blue"/></svg>',
        BLUE,
    ),
}
RUSSIAN = "Протокол заседания правления общества от третьего марта.\n" * 5
CZECH = "Děkuji Vám za dopis. S úctou, Jiří Dvořák\n"
TEXTS = {
    "czech.txt": (CZECH.encode("cp1250"), CZECH),
    "bom.txt": ("\ufeffCafé\r\nau lait\r\n".encode(), "Café\nau lait\n"),
    "wide.txt": ("日本語 Café\n".encode("utf-16"), "日本語 Café\n"),
    "windows.csv": ("a;b\n“Café”;2\n".encode("cp1252"), "a;b\n“Café”;2\n"),
    "cyrillic.txt": (RUSSIAN.encode("cp1251"), RUSSIAN),
    "declared.xml": ((xml := '<?xml version="1.0" encoding="KOI8-R"?><a>Да</a>').encode("koi8-r"), xml),
    "broken.xml": (b'<?xml version="1.0"?><a>', '<?xml version="1.0"?><a>'),
    "page.html": ((html := "<!doctype html><title>a</title><script>b</script>").encode(), html),
}
OTHERS = {
    "annotated.pdf": annotated(),
    "comment.odt": open_document("text", f"<text:p>Inside {COMMENT}Outside</text:p>"),
    "area.ods": open_document(
        "spreadsheet",
        '<table:table table:name="S" table:print-ranges="S.A1:S.A1"><table:table-column/>'
        f"{ROW.format('Inside')}{ROW.format('Outside')}</table:table>",
    ),
    "turned.jpg": on_its_side("JPEG"),
    "turned.heic": in_tiles(),
    "turned.tif": on_its_side("TIFF"),
    "pages.tif": encoded("TIFF", "red", "white", "blue"),
    "pages.pdf": encoded("PDF", "red", "white", "blue"),
    "pages.rtf": rb"{\rtf1 One\page Two\page Three\par}",
    "large.tif": large_master(),
    "large.jp2": saved(halves((9000, 64)), "JPEG2000"),
    "moving.gif": encoded("GIF", "red", "blue"),
    "locked.pdf": locked(),
    "long.txt": "".join(f"Line {number}\n" for number in range(20_000)).encode(),
    "letter.eml": letter(),
    "letters.mbox": (b"From a@example.org Mon Jan  1 10:00:00 2001\n" + letter() + b"\n") * 2,
    "book.epub": book(),
    "a.avi": recorded("avi"),
    "silent.mkv": recorded("mkv", "-c:v", "ffv1", "-pix_fmt", "yuv444p10le", "-s", "161x121", sound=False),
    "a.aiff": recorded("aiff", "-ar", "96000", "-ac", "6", video=False),
    "a.m4a": recorded("m4a", video=False),
    "noise.bin": bytes(range(256)),
}


@pytest.fixture(scope="module")
def viewers(tmp_path_factory):
    """By name, each file's viewer and its path without that name."""
    folder, plans = tmp_path_factory.mktemp("files"), load_plans(None)
    files = {name: content for name, (content, _) in (PICTURES | TEXTS).items()} | OTHERS
    for name, content in files.items():
        (folder / name).write_bytes(content)
    verdicts = list(inspect_files([folder / name for name in files], None, 60))
    return {
        name: (kind and kind(verdict, 60), (folder / name).rename(folder / name.replace(".", "-")))
        for name, verdict in zip(files, verdicts, strict=True)
        for kind in [viewer_for(verdict, plans)]
    }


@pytest.fixture
def made(viewers, tmp_path):
    return lambda name, pages=range(8): viewers[name][0].make(viewers[name][1], tmp_path, pages)


def streams(path):
    said = subprocess.check_output(["ffprobe", "-v", "error", "-show_streams", "-of", "json", path])
    return [(each["codec_name"], each.get("pix_fmt")) for each in json.loads(said)["streams"]]


@pytest.mark.parametrize("name", PICTURES)
def test_an_image_keeps_its_colour_in_a_new_jpeg(name, made):
    [page] = made(name).files
    assert Image.open(page).format == "JPEG" and page.read_bytes() != PICTURES[name][0]
    assert colour_at(page.read_bytes()) == PICTURES[name][1]


@pytest.mark.parametrize("name", ["turned.jpg", "turned.tif", "turned.heic"])
def test_an_image_is_set_upright_and_carries_no_metadata(name, made):
    picture = Image.open(made(name).files[0])
    assert picture.size == ((128, 256) if name.endswith("heic") else (40, 80))
    assert (colour_at(picture, down=0.2), colour_at(picture, down=0.8)) == (RED, BLUE)
    assert not picture.getexif()


@pytest.mark.parametrize("name", ["large.tif", "large.jp2"])
def test_a_large_master_is_reduced(name, made, viewers, tmp_path):
    viewer, source = viewers[name]
    for side, make in (
        (LONGEST_SIDE, lambda: made(name).files[0]),
        (240, lambda: viewer.thumbnail(source, tmp_path, 240)),
    ):
        picture = Image.open(make())
        assert (picture.width, colour_at(picture, 0.45), colour_at(picture, 0.99)) == (side, RED, BLUE)


@pytest.mark.parametrize("name", ["pages.tif", "pages.pdf"])
def test_only_the_pages_that_are_asked_for_are_drawn(name, made):
    copy = made(name, range(1, 9))
    assert (copy.pages, [colour_at(page.read_bytes()) for page in copy.files]) == (3, [WHITE, BLUE])


def test_an_office_document_is_shown_as_its_pages(made):
    copy = made("pages.rtf")
    assert copy.pages == 3
    assert [Image.open(page).convert("L").getextrema()[0] < 100 for page in copy.files] == [True] * 3


@pytest.mark.parametrize(("name", "more"), [("comment.odt", {"Doubtful"}), ("area.ods", set())])
def test_an_office_view_has_comments_and_what_is_outside_the_print_area(name, more, made, tmp_path):
    assert "can leave out hidden text" in made(name).note
    with pypdfium2.PdfDocument(tmp_path / "document.pdf") as drawn:
        words = " ".join(page.get_textpage().get_text_bounded() for page in drawn).split()
    assert {"Inside", "Outside", *more} <= set(words)


def test_a_pdf_says_what_its_pages_do_not_show(made):
    assert made("annotated.pdf").note == "Its comments and attached files are not shown."
    assert made("pages.pdf").note == ""


def test_a_guess_of_the_encoding_is_called_one(made):
    assert "guessed CP1250" in made("czech.txt").note
    assert made("declared.xml").note == made("bom.txt").note == ""


def test_an_animation_says_what_is_left_out(made):
    assert made("moving.gif").note == "Only its first frame is shown."


def test_a_password_is_named_as_the_reason(made):
    with pytest.raises(TransformationFailed, match="without a password"):
        made("locked.pdf")


def test_a_file_of_no_known_format_has_no_viewer(viewers):
    assert viewers["noise.bin"][0] is None


@pytest.mark.parametrize("name", TEXTS)
def test_text_of_any_encoding_becomes_utf_8(name, made):
    assert [page.read_bytes().decode() for page in made(name).files] == [TEXTS[name][1]]


def test_long_text_is_parted_between_lines_and_none_is_lost(made):
    pages = [page.read_bytes() for page in made("long.txt").files]
    assert len(pages) == 5 and all(page.endswith(b"\n") for page in pages)
    assert b"".join(pages) == OTHERS["long.txt"]


@pytest.mark.parametrize(("name", "count"), [("letter.eml", 1), ("letters.mbox", 2)])
def test_mail_is_decoded(name, count, made):
    text = made(name).files[0].read_text()
    wanted = ("From: Zoë <zoe@example.org>", "Subject: Café minutes", "\nÇa va?\n", "not shown: plan.dwg")
    assert [text.count(each) for each in wanted] == [count] * 4


def test_a_book_is_read_in_the_order_of_its_spine(made):
    assert made("book.epub").files[0].read_text().split()[::2] == ["First", "Last"]


@pytest.mark.parametrize(
    ("name", "medium", "wanted"),
    [
        ("a.avi", "video", [("h264", "yuv420p"), ("aac", None)]),
        ("silent.mkv", "video", [("h264", "yuv420p")]),
        ("a.aiff", "sound", [("mp3", None)]),
        ("a.m4a", "sound", [("mp3", None)]),
    ],
)
def test_a_recording_is_in_codecs_that_browsers_play(name, medium, wanted, made, viewers):
    assert (viewers[name][0].medium, streams(made(name).files[0])) == (medium, wanted)


def test_a_video_has_a_frame_for_its_thumbnail(viewers, tmp_path):
    viewer, source = viewers["a.avi"]
    picture = Image.open(viewer.thumbnail(source, tmp_path, 80))
    assert (picture.width, colour_at(picture)) == (80, RED)
