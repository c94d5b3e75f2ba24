"""Tells what kind of office document a file is, from its content."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from daitss.plugin import TransformationFailed

from ..container import glance
from ..legacy_office import Excel, PowerPoint, Word
from ..odf import Odf
from ..ooxml import Ooxml
from ..rtf import Rtf
from . import text

BINARY = (
    (Word, "doc", "odt", text.word_text),
    (Excel, "xls", "ods", text.excel_text),
    (PowerPoint, "ppt", "odp", text.powerpoint_text),
    (Rtf, "rtf", "odt", text.rtf_text),
)
OOXML_FOLDERS = (("word/", "docx", "odt"), ("xl/", "xlsx", "ods"), ("ppt/", "pptx", "odp"))
ODF_KINDS = ((b"spreadsheet", "ods"), (b"presentation", "odp"), (b"graphics", "odg"))


@dataclass(frozen=True)
class Source:
    extension: str
    opendocument: str
    """The extension of its OpenDocument counterpart."""
    text: Iterator[str]


def identify(path: Path) -> Source:
    with path.open("rb") as file:
        head = file.read(4096)
    for datafile, extension, opendocument, read in BINARY:
        if datafile.recognises(head, path):
            return Source(extension, opendocument, read(path))
    names, media_type = glance(head, path)
    if Odf.recognises(head, path):
        extension = next((extension for kind, extension in ODF_KINDS if kind in media_type), "odt")
        return Source(extension, extension, text.opendocument_text(path, printed_only=True))
    if Ooxml.recognises(head, path):
        for folder, extension, opendocument in OOXML_FOLDERS:
            if any(name.lower().startswith(folder) for name in names):
                return Source(extension, opendocument, text.ooxml_text(path))
    raise TransformationFailed("The file is not an office document that can be opened without a password.")
