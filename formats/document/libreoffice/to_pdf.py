"""Prints an OpenDocument file as it is stored: with no formula or field worked out again."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from . import links
from .readers import opendocument
from .readers.markup import rewrite
from .session import Session

FORMULA = re.compile(
    rb' table:(?:formula|number-matrix-(?:rows|columns)-spanned)="[^"]*"| office:string-value=""'
)
# LibreOffice leaves out of a PDF each link that has no style of its own, as all those from RTF have none.
UNSTYLED_LINK = b' text:style-name="Default_20_Style" text:visited-style-name="Default_20_Style"'
PLAIN_LINK = b'<style:style style:name="PlainLink" style:family="text"/>'
EXPORT = {
    "ExportNotes": True,  # That is, comments.
    "ExportBookmarks": True,
    "ExportHiddenSlides": True,
    "UseLosslessCompression": True,
    "ReduceImageResolution": False,
}
# A picture of a page would show a comment only as an icon, on top of the text.
NO_COMMENT_ICONS = {"ExportNotes": False}
COMMENT = re.compile(rb"<office:annotation(?: [^>]*)?(?<!/)>")
ENDNOTE = (
    b'<text:note text:note-class="endnote"><text:note-citation text:label="[Comment %d] "/><text:note-body>'
)
PRINT_LIMITS = re.compile(rb' table:print-ranges="[^"]*"| table:print="false"')
PRINTED_PARTS = re.compile(
    rb'(<style:page-layout-properties)((?: (?!style:print=)[\w:-]+="[^"]*")*)(?: style:print="[^"]*")?'
)
WITH_COMMENTS = rb'\1\2 style:print="annotations charts drawings objects zero-values"'


def convert(
    office: Session, document: Path, extension: str, with_notes: bool, for_screen: bool = False
) -> Path:
    """With `with_notes`, the slides are followed by a page of speaker notes for each.

    With `for_screen`, print areas are ignored and comments on a text or a sheet are printed after it.
    """
    import pikepdf

    is_spreadsheet, numbers = extension == "ods", count(1)

    def freeze(name: str, piece: bytes) -> bytes:
        piece = opendocument.as_stored(piece, is_spreadsheet and name == "styles.xml")
        piece = opendocument.CLOCK_FIELD.sub(b"", piece)
        piece = piece.replace(b'presentation:source="current-date"', b'presentation:source="fixed"')
        piece = piece.replace(UNSTYLED_LINK, UNSTYLED_LINK.replace(b"Default_20_Style", b"PlainLink"))
        piece = piece.replace(b"</office:styles>", PLAIN_LINK + b"</office:styles>")
        if for_screen and is_spreadsheet:
            piece = PRINTED_PARTS.sub(WITH_COMMENTS, PRINT_LIMITS.sub(b"", piece))
        elif for_screen and extension == "odt" and name == "content.xml":
            piece = COMMENT.sub(lambda _: ENDNOTE % next(numbers), piece)
            piece = piece.replace(b"</office:annotation>", b"</text:note-body></text:note>")
        return FORMULA.sub(b"", piece) if is_spreadsheet else piece

    rewrite(document, frozen := office.folder / "frozen", freeze, b"</text:p>")
    options = {**EXPORT, "ExportNotesPages": with_notes, **(NO_COMMENT_ICONS if for_screen else {})}
    made = office.convert(frozen, extension, "pdf", options)
    with pikepdf.open(made, allow_overwriting_input=True) as pdf:
        changed = False
        for action, key in link_targets(pdf):
            if (target := links.relative(bytes(action[key]))) != bytes(action[key]):
                action[key], changed = pikepdf.String(target), True
        if changed:
            pdf.save()
    return made


def annotations(pdf: Any) -> Iterator[Any]:
    for page in pdf.pages:
        yield from page.get("/Annots", ())


def link_targets(pdf: Any) -> Iterator[tuple[Any, str]]:
    """Each dictionary and key that holds the address of a link."""
    import pikepdf

    for annotation in annotations(pdf):
        action = annotation.get("/A", {})
        yield from ((action, key) for key in ("/URI", "/F") if isinstance(action.get(key), pikepdf.String))
