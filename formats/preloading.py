"""Loads these formats and their libraries ahead of the files. None of them starts a thread."""

from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points

from daitss.plugin import Program

LIBRARIES = (
    *("lxml.etree", "numpy", "PIL.Image", "simplejpeg", "tifffile", "imagecodecs", "av", "soundfile"),
    *("pikepdf", "pypdfium2", "olefile", "xlrd", "chardet", "sqlite3", "email.parser"),
)


def preload() -> None:
    for library in LIBRARIES:
        with suppress(ImportError, OSError):
            import_module(library)
    for group in ("daitss.formats", "daitss.transformations", "daitss.authorities", "daitss.extractors"):
        for entry in entry_points(group=group):
            if entry.module.startswith(f"{__package__}."):
                for tool in getattr(entry.load(), "tools", ()):
                    if not isinstance(tool, Program):
                        tool.version()
