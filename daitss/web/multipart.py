"""Reads a form with files piece by piece, in its route's own thread, so that they go straight to disk."""

from collections import deque
from collections.abc import AsyncIterator, Collection, Iterator
from dataclasses import dataclass

import anyio
from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from daitss.model import UsageError

from .security_middleware import FORM_BYTES, TooLarge, allow_body

_STALL_SECONDS = 300
_YES, _NO = ("true", "on", "yes", "1"), ("false", "off", "no", "0", "")
_CUT_SHORT = "The upload was cut short, and nothing of it was kept. Send it again."


async def _next(stream: AsyncIterator[bytes]) -> bytes | None:
    with anyio.move_on_after(_STALL_SECONDS):
        return await anext(stream, None)
    raise UsageError(_CUT_SHORT)


def chunks_of(request: Request) -> Iterator[bytes]:
    stream = request.stream()
    while (chunk := anyio.from_thread.run(_next, stream)) is not None:
        yield chunk


@dataclass(frozen=True)
class _Part:
    name: str
    filename: str


@dataclass(frozen=True)
class FormFile:
    field: str
    name: str
    chunks: Iterator[bytes]
    """To be read before the next file is asked for."""


class MultipartForm:
    """A form whose last parts are files, in the fields `last`. Making it reads only what is before them."""

    def __init__(self, request: Request, last: Collection[str]) -> None:
        self._request, self._pieces, self._last = request, _pieces(request), last
        self._values: dict[str, list[bytearray]] = {}
        self._next: _Part | None = None
        self._taken = 0
        value = bytearray()
        for piece in self._pieces:
            if isinstance(piece, bytes):
                value += piece
            elif piece.name in last:
                self._next = piece
                break
            else:
                self._values.setdefault(piece.name, []).append(value := bytearray())

    @property
    def stated_size(self) -> int:
        return int(self._request.headers.get("content-length", 0))

    def content(self, name: str) -> bytes:
        return b"".join(self._values.get(name, [])[-1:])

    def field(self, name: str) -> str:
        return self.content(name).decode(errors="replace")

    def fields(self, name: str) -> list[str]:
        return [value.decode(errors="replace") for value in self._values.get(name, ())]

    def tick(self, name: str) -> bool:
        if (word := self.field(name).strip().lower()) not in (*_YES, *_NO):
            raise UsageError(f"The field {name} is {word!r}. Send true or false.")
        return word in _YES

    def files(self, most: int) -> Iterator[FormFile]:
        """Of `most` bytes in all. The usual small bound on a body is lifted only once one is asked for."""
        allowed = most + FORM_BYTES
        if self.stated_size > allowed:
            raise TooLarge(most)
        allow_body(self._request, allowed)
        while part := self._next:
            if part.name not in self._last:
                first = next(iter(self._last))
                raise UsageError(f"The field {part.name!r} came after the {first}. Send the {first} last.")
            chunks = self._chunks(most)
            # A browser sends a part with no name for an input in which nothing was chosen.
            if part.filename:
                yield FormFile(part.name, part.filename, chunks)
            deque(chunks, maxlen=0)

    def _chunks(self, most: int) -> Iterator[bytes]:
        self._next = None
        for piece in self._pieces:
            if isinstance(piece, _Part):
                self._next = piece
                return
            self._taken += len(piece)
            if self._taken > most:
                raise TooLarge(most)
            yield piece


def _part(headers: list[tuple[bytearray, bytearray]]) -> _Part:
    disposition = next((value for name, value in headers if name.lower() == b"content-disposition"), b"")
    options = {
        key: text.decode(errors="replace")
        for key, text in parse_options_header(bytes(disposition))[1].items()
    }
    # A browser escapes these three, and nothing else (HTML, 4.10.21.8).
    filename = options.get(b"filename", "").replace("%22", '"').replace("%0D", "\r").replace("%0A", "\n")
    return _Part(options.get(b"name", ""), filename)


def _pieces(request: Request) -> Iterator[_Part | bytes]:
    """Each part's heading and then its bytes. A body that is no multipart form has none."""
    boundary = parse_options_header(request.headers.get("content-type"))[1].get(b"boundary")
    if not boundary:
        return
    ready: deque[_Part | bytes | None] = deque()
    headers: list[tuple[bytearray, bytearray]] = []
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": headers.clear,
                "on_header_begin": lambda: headers.append((bytearray(), bytearray())),
                "on_header_field": lambda data, start, end: headers[-1][0].extend(data[start:end]),
                "on_header_value": lambda data, start, end: headers[-1][1].extend(data[start:end]),
                "on_headers_finished": lambda: ready.append(_part(headers)),
                "on_part_data": lambda data, start, end: ready.append(bytes(data[start:end])),
                "on_end": lambda: ready.append(None),
            },
        )
        for chunk in chunks_of(request):
            parser.write(chunk)
            while ready:
                if (piece := ready.popleft()) is None:
                    return
                yield piece
    except FormParserError as error:
        raise UsageError(f"The form cannot be read: {error}. Send it again.") from error
    raise UsageError(_CUT_SHORT)
