"""Reaches libtiff and OpenJPEG, which Pillow links to.

Pillow's own interface decodes whole images into memory and hides the libraries' warnings. A validator needs
neither the pixels nor the silence, so it calls the libraries itself.
"""

import ctypes
from functools import cache
from typing import Any

from .raster import Data

POINTER = ctypes.c_void_p


class LibraryMissing(Exception):
    """This build of Pillow lacks the library."""


@cache
def function(name: str, result: Any, *arguments: Any) -> Any:
    """A C function with the given ctypes signature."""
    from PIL import _imaging

    try:
        return ctypes.CFUNCTYPE(result, *arguments)((name, ctypes.CDLL(_imaging.__file__)))
    except (AttributeError, OSError):
        raise LibraryMissing(f"Pillow was built without {name}. Install Pillow's own wheel.") from None


class Cursor:
    """A place in a buffer, from which a C library reads."""

    def __init__(self, data: Data, start: int, end: int) -> None:
        import numpy

        self._view = numpy.frombuffer(data, numpy.uint8)[start:end]
        self.address: int = self._view.ctypes.data
        self.size = len(self._view)
        self.position = 0

    def read_into(self, destination: int, wanted: int) -> int:
        count = max(0, min(wanted, self.size - self.position))
        if count:
            ctypes.memmove(destination, self.address + self.position, count)
        self.position += count
        return count
