"""The content streams inside a file, each with a trimmed, typed set of technical metadata."""

from dataclasses import dataclass, fields
from typing import ClassVar

from ..model import BitstreamRecord


@dataclass(frozen=True, kw_only=True)
class Bitstream:
    """Subclass it, or one of the kinds below, to add fields. A field left as None is not recorded."""

    kind: ClassVar[str] = "miscellaneous"
    compression: str | None = None
    """The codec in lower case, or `none`."""

    def record(self) -> BitstreamRecord:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return BitstreamRecord(self.kind, {name: value for name, value in values if value is not None})


@dataclass(frozen=True, kw_only=True)
class Image(Bitstream):
    kind = "image"
    width: int | None = None
    height: int | None = None
    bit_depth: int | None = None
    """Bits per sample."""
    channels: int | None = None
    colour: str | None = None
    """`bilevel`, `grey`, `palette`, `rgb`, `cmyk`, `ycbcr`, `lab` or another lower-case name."""
    colour_profile: bool | None = None
    frames: int | None = None
    dpi: float | None = None


@dataclass(frozen=True, kw_only=True)
class Audio(Bitstream):
    kind = "audio"
    sample_rate: int | None = None
    channels: int | None = None
    bit_depth: int | None = None
    duration: float | None = None
    """In seconds."""


@dataclass(frozen=True, kw_only=True)
class Video(Bitstream):
    kind = "video"
    width: int | None = None
    height: int | None = None
    bit_depth: int | None = None
    colour: str | None = None
    frames: int | None = None
    frame_rate: float | None = None
    duration: float | None = None


@dataclass(frozen=True, kw_only=True)
class Text(Bitstream):
    kind = "text"
    encoding: str | None = None
    line_ends: str | None = None
    """`LF`, `CRLF`, `CR`, `mixed` or `none`."""


@dataclass(frozen=True, kw_only=True)
class Multimedia(Bitstream):
    """Text, graphics and more laid out together, as in a PDF or an office document."""

    kind = "multimedia"
    pages: int | None = None
    fonts_embedded: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Miscellaneous(Bitstream):
    """Anything else, such as a timecode track or a database table."""

    label: str | None = None
