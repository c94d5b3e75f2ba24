"""The state that the records of a WMF or an EMF draw with, as Windows keeps it in a device context."""

import io
import struct
from dataclasses import dataclass, replace
from typing import Any

from ..text.charsets import CODE_PAGES
from .inventory import Metafile
from .patterns import BLACK, WHITE, Colour, Tile

COPY_PEN, TRANSPARENT, HATCHED, GLYPH_INDICES, SYMBOL_CHARSET = 13, 1, 2, 0x10, 2
COPY_SOURCE, COPY_PATTERN = 0xCC0020, 0xF00021
FLOODS, REGIONS = "flood fills", "painted regions"
SCREEN_DPI = 96
LARGEST_TILE = 1 << 20
"""Our limit, in pixels."""
# [MS-WMF] §2.1.1.12: level, upright, falling, rising, crossed, and crossed on the slant.
_HATCHES = (
    *("000000ff00000000", "0808080808080808", "8040201008040201"),
    *("0102040810204080", "080808ff08080808", "8142241818244281"),
)
# [MS-WMF] §2.1.1.5. The default set is that of the writer's machine, which is not known.
_CODE_PAGES = {0: "cp1252", **CODE_PAGES}


@dataclass(frozen=True)
class Font:
    charset: int = 1
    name: str = ""

    @property
    def is_pictorial(self) -> bool:
        """Whether its codes stand for symbols, and not for the letters that they seem to be."""
        named = any(each in self.name.lower() for each in ("symbol", "dings", "extra"))
        return named or self.charset == SYMBOL_CHARSET


@dataclass(frozen=True)
class Brush:
    """A plain one has neither hatching nor bitmap."""

    colour: Colour = BLACK
    hatching: str = ""
    bitmap: bytes = b""
    """A device-independent one, with its header."""
    is_stencil: bool = False
    """Whether the bitmap, if it has two colours, takes those of the text and the background."""


@dataclass(frozen=True)
class State:
    brush: Brush = Brush()
    font: Font = Font()
    ink: Colour = BLACK
    paper: Colour = WHITE
    is_opaque: bool = True
    mixing: int = COPY_PEN


class Context:
    """It enters what is drawn in the inventory `found`."""

    def __init__(self, found: Metafile) -> None:
        self.found, self.state = found, State()
        self.objects: dict[int, Brush | Font | None] = {}
        self._saved: list[State] = []
        self._tiles: dict[State, Tile | None] = {}

    def change(self, **values: Any) -> None:
        self.state = replace(self.state, **values)
        self.found.is_plain &= self.state.mixing == COPY_PEN

    def colour(self, stored: bytes) -> Colour:
        colour = struct.unpack_from("3B", stored)
        self.found.colours.add(colour)
        return colour

    def brush(self, style: int, colour: bytes, hatch: int) -> Brush:
        is_hatched = style == HATCHED and hatch < len(_HATCHES)
        return Brush(self.colour(colour), _HATCHES[hatch] if is_hatched else "")

    def select(self, handle: int) -> None:
        if chosen := self.objects.get(handle):
            self.change(**{"brush" if isinstance(chosen, Brush) else "font": chosen})

    def save(self) -> None:
        self._saved.append(self.state)

    def restore(self, level: int) -> None:
        """A negative `level` counts back from the last state that was saved."""
        at = level - 1 if level > 0 else len(self._saved) + min(level, -1)
        if 0 <= at < len(self._saved):
            self.state, self._saved = self._saved[at], self._saved[:at]

    def write(self, text: bytes | str, options: int = 0) -> None:
        font = self.state.font
        if not (font.is_pictorial or options & GLYPH_INDICES):
            codec = _CODE_PAGES.get(font.charset, "ascii")
            self.found.texts.append(text if isinstance(text, str) else text.decode(codec, "ignore"))

    def copy(self, operation: int, place: bytes) -> None:
        """A bitmap is drawn, unless the raster operation's truth table takes no account of it."""
        table = operation >> 16 & 0xFF
        if (table >> 2 ^ table) & 0x33:
            self.found.bitmaps.add(place)

    def fill(self) -> Colour | None:
        """The marker with which to fill a shape, if the brush has a pattern that can be kept."""
        state = self.state
        if not (state.brush.hatching or state.brush.bitmap):
            return None
        if state not in self._tiles:
            self._tiles[state] = _tile(state) if state.mixing == COPY_PEN else None
        if tile := self._tiles[state]:
            return self.found.marker(tile)
        self.found.other_patterns.add(state.brush)
        return None


def _tile(state: State) -> Tile | None:
    from PIL import BmpImagePlugin, ImageOps

    brush = state.brush
    if brush.hatching:
        paper = state.paper if state.is_opaque else None
        return Tile.of_bits(bytes.fromhex(brush.hatching), brush.colour, paper, SCREEN_DPI)
    try:
        with BmpImagePlugin.DibImageFile(io.BytesIO(brush.bitmap)) as stored:
            if stored.width * stored.height > LARGEST_TILE:
                return None
            image = stored.convert("RGB")
            if brush.is_stencil and stored.mode == "1":
                image = ImageOps.colorize(stored.convert("L"), state.ink, state.paper)
    except (OSError, SyntaxError, ValueError):
        return None
    return Tile(image.size, image.convert("RGBA").tobytes(), SCREEN_DPI)
