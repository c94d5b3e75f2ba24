"""Has OpenJPEG decode the smallest resolution, for which it must read the header of every packet."""

import ctypes
from contextlib import ExitStack
from ctypes import CFUNCTYPE, byref, c_char_p, c_int, c_int64, c_size_t, c_ssize_t, c_uint32, c_uint64

from ..native import POINTER, Cursor, function
from ..raster import BLOCK, Data
from .boxes import Box

BARE_CODESTREAM = 0
END_OF_STREAM = -1

_Read = CFUNCTYPE(c_ssize_t, POINTER, c_size_t, POINTER)
_Skip = CFUNCTYPE(c_int64, c_int64, POINTER)
_Seek = CFUNCTYPE(c_int, c_int64, POINTER)
_Handler = CFUNCTYPE(None, c_char_p, POINTER)


class _Parameters(ctypes.Structure):
    """opj_dparameters_t: its first field, and ample room for the rest."""

    _fields_ = (("reduce", c_uint32), ("rest", c_uint64 * 2048))


def decode_smallest(data: Data, codestream: Box, levels: int) -> str | None:
    """OpenJPEG's complaint, if it has one."""
    complaints: list[bytes] = []
    handler = _Handler(lambda message, _: complaints.append(message))
    source = _Source(Cursor(data, codestream.start, codestream.end))
    parameters, image = _Parameters(), POINTER()
    with ExitStack() as resources:
        codec = function("opj_create_decompress", POINTER, c_int)(BARE_CODESTREAM)
        resources.callback(function("opj_destroy_codec", None, POINTER), codec)
        resources.callback(function("opj_image_destroy", None, POINTER), image)
        stream = source.open()
        resources.callback(function("opj_stream_destroy", None, POINTER), stream)
        function("opj_set_error_handler", c_int, POINTER, _Handler, POINTER)(codec, handler, None)
        function("opj_set_default_decoder_parameters", None, POINTER)(byref(parameters))
        parameters.reduce = levels
        if (
            function("opj_setup_decoder", c_int, POINTER, POINTER)(codec, byref(parameters))
            and function("opj_read_header", c_int, POINTER, POINTER, POINTER)(stream, codec, byref(image))
            and _decode_tiles(codec, stream)
        ):
            return None
    return complaints[0].decode("ascii", "replace").strip().rstrip(".") if complaints else "it is damaged"


def _decode_tiles(codec: int, stream: int) -> bool:
    """One tile at a time, so that the image is never assembled."""
    read_header = function("opj_read_tile_header", c_int, *[POINTER] * 10)
    decode = function("opj_decode_tile_data", c_int, POINTER, c_uint32, POINTER, c_uint32, POINTER)
    index, size, more, unused = c_uint32(), c_uint32(), c_int(), c_int()
    while read_header(codec, stream, byref(index), byref(size), *[byref(unused)] * 5, byref(more)):
        if not more.value:
            return True
        if not decode(codec, index, ctypes.create_string_buffer(size.value), size, stream):
            break
    return False


class _Source:
    """The callbacks of a stream, which must outlive it."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._callbacks = {
            "read": _Read(lambda buffer, size, _: cursor.read_into(buffer, size) or END_OF_STREAM),
            "skip": _Skip(self._skip),
            "seek": _Seek(self._seek),
        }

    def open(self) -> int:
        stream: int = function("opj_stream_create", POINTER, c_size_t, c_int)(BLOCK, True)
        for name, callback in self._callbacks.items():
            function(f"opj_stream_set_{name}_function", None, POINTER, POINTER)(stream, callback)
        function("opj_stream_set_user_data_length", None, POINTER, c_uint64)(stream, self._cursor.size)
        return stream

    def _skip(self, count: int, _: int) -> int:
        self._cursor.position += count
        return count

    def _seek(self, position: int, _: int) -> int:
        self._cursor.position = position
        return True
