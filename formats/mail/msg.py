"""An Outlook item ([MS-OXMSG]): a message, appointment, contact or task in a compound file."""

import copy
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daitss.model import Finding
from daitss.plugin import DataFile, Malformed, Observation, Property, Tool

from ..archive.decompression import BLOCK
from ..archive.parts import abridged
from ..document import compound
from ..findings import checked, error, unchecked
from ..text.characters import head_of
from .encryption import CIPHERTEXT, ENCRYPTED_TYPES, PGP_ARMOUR, is_enveloped, locked
from .mime import DEEPEST, Part

# §2.2 and §2.4.
PROPERTIES, RECIPIENT, ATTACHMENT = "__properties_version1.0", "__recip_version1.0_#", "__attach_version1.0_#"
ENCLOSED_MESSAGE = "__substg1.0_3701000d"
OWN_NAMES = tuple(
    name.encode("utf-16-le")
    for name in ("__substg1.0_", "__nameid_version", PROPERTIES, RECIPIENT, ATTACHMENT)
)
# §2.4.1: the length of a property stream's header, by what the stream describes.
TOP_HEADER, ENCLOSED_HEADER, PART_HEADER = 32, 24, 8
# §2.4.2: a property's type, identifier and flags, and then its value or the size of its stream.
ENTRY = struct.Struct("<HH4xQ")
# [MS-OXCDATA] §2.11.1.
STRING8, UNICODE, TIME, BINARY = 0x1E, 0x1F, 0x40, 0x102
# [MS-OXPROPS].
MESSAGE_CLASS, SUBMIT_TIME, BODY, RTF_BODY, HTML_BODY = 0x001A, 0x0039, 0x1000, 0x1009, 0x1013
ATTACHED_DATA, SHORT_NAME, LONG_NAME, MEDIA_TYPE = 0x3701, 0x3704, 0x3707, 0x370E
BODIES = {BODY: "text/plain", HTML_BODY: "text/html", RTF_BODY: "application/rtf"}
FOLDER_FILE = b"!BDN"


class Msg(DataFile):
    name = "MSG"
    puids = ("x-fmt/430",)
    mime_types = ("application/vnd.ms-outlook",)
    extensions = ("msg", "oft")
    shared_extensions = ("msg",)
    tools = (Tool("olefile"),)

    @classmethod
    def recognises(cls, head: bytes, path: Path) -> bool:
        """Every name in an item is one of a few kinds, so the directory's first entries are enough."""
        if not head.startswith(compound.SIGNATURE) or len(head) < 512 or head[30] not in (9, 12):
            return False
        place = (int.from_bytes(head[48:52], "little") + 1) << head[30]
        with path.open("rb") as file:
            entries = os.pread(file.fileno(), 512, place)
        return any(entries.startswith(OWN_NAMES, at) for at in (128, 256))

    def parse(self) -> Iterator[Observation]:
        # A PST file has the same media type.
        if head_of(self.path).startswith(FOLDER_FILE):
            yield unchecked("no-validator", "The file is a whole Outlook folder, which cannot be checked.")
            return
        with compound.opened(self.path) as file:
            yield from abridged(file.check())
            item = Storage(file, "The item", TOP_HEADER)
            yield from abridged(_message(item, depth=0))
            yield from _description(item)
        yield checked(
            "The compound file, the properties of the item and of its recipients and attachments, and the "
            "checksum of any RTF body were checked, but not the formats of attachments."
        )


class Storage:
    """A message, a recipient or an attachment, with its properties."""

    def __init__(self, file: compound.CompoundFile, name: str, header: int) -> None:
        self.file, self.name, self._header = file, name, header

    def inner(self, key: str, name: str, header: int) -> "Storage":
        """A compound file reads only the names at its top, so a copy is given those of the inner storage."""
        file = copy.copy(self.file)
        file.names = {kid.name.lower(): kid for kid in self.file.names[key].kids}
        return Storage(file, name, header)

    def named(self, prefix: str) -> list[str]:
        return sorted(name for name in self.file.names if name.startswith(prefix))

    def entries(self) -> Iterator[tuple[int, ...]]:
        stream = self.file.stream(PROPERTIES)
        for offset in range(self._header, stream.size - ENTRY.size + 1, ENTRY.size):
            yield stream.unpack(ENTRY.format, offset)

    def stream(self, identifier: int, *kinds: int) -> compound.Stream | None:
        names = (f"__substg1.0_{identifier:04X}{kind:04X}" for kind in kinds)
        return next((self.file.stream(name) for name in names if self.file.has(name)), None)

    def text(self, identifier: int) -> str:
        """The beginning of a string, which is empty if there is none."""
        for kind, encoding in ((UNICODE, "utf-16-le"), (STRING8, "windows-1252")):
            if stream := self.stream(identifier, kind):
                return stream.read(0, min(stream.size, 2048)).decode(encoding, "replace").strip("\0")
        return ""

    def check(self) -> Iterator[Finding]:
        if not self.file.has(PROPERTIES):
            yield error("msg-properties", f"{self.name} has no list of its properties.")
            return
        size = self.file.stream(PROPERTIES).size
        if size < self._header:
            yield error("msg-properties", f"{self.name} has a list of properties that is cut short.")
        # §2.1.3 and §2.4.2.2: a value of variable length has a stream. A string's size counts a final zero.
        for kind, identifier, value in self.entries():
            stated = value & 0xFFFFFFFF
            if (
                kind in (STRING8, UNICODE, BINARY)
                and 2 < stated < 0xFFFFFFFF
                and not self.stream(identifier, kind)
            ):
                yield error(
                    "msg-property-lost", f"{self.name} has lost the value of property {identifier:04X}."
                )


def _message(message: Storage, depth: int) -> Iterator[Observation]:
    if not depth and not message.file.has(PROPERTIES):
        raise Malformed("msg-properties", "The file has no list of properties, as an Outlook item must.")
    yield from message.check()
    recipients, attachments = message.named(RECIPIENT), message.named(ATTACHMENT)
    # §2.4.1.1.
    if message.file.has(PROPERTIES) and (stream := message.file.stream(PROPERTIES)).size >= ENCLOSED_HEADER:
        stated = stream.unpack("<II", 16)
        if stated[0] > len(recipients) or stated[1] > len(attachments):
            yield error(
                "msg-part-lost", f"{message.name} has fewer recipients or attachments than it states."
            )
    if rtf := message.stream(RTF_BODY, BINARY):
        yield from _check_rtf(rtf, message.name)
    if CIPHERTEXT.search(f"\n{message.text(BODY)}".partition(f"\n{PGP_ARMOUR}")[2]):
        yield from locked()
    for identifier, media_type in BODIES.items():
        if not depth and (body := message.stream(identifier, UNICODE, STRING8, BINARY)):
            yield Part(label="body", media_type=media_type, size=body.size)
    for key in recipients:
        yield from message.inner(key, "A recipient", PART_HEADER).check()
    for key in attachments:
        yield from _attachment(message.inner(key, "An attachment", PART_HEADER), depth)


def _attachment(attachment: Storage, depth: int) -> Iterator[Observation]:
    yield from attachment.check()
    data, media_type = attachment.stream(ATTACHED_DATA, BINARY), attachment.text(MEDIA_TYPE).lower()
    # [MS-OXOSMIME] §2.1: the S/MIME content is the one attachment.
    opening = data.read(0, min(data.size, 64)) if data else b""
    if is_enveloped(opening) or opening.startswith(
        (PGP_ARMOUR.encode(), b"Content-Type: multipart/encrypted")
    ):
        yield from locked()
    elif media_type in ENCRYPTED_TYPES:
        yield from locked(ENCRYPTED_TYPES[media_type])
    if not depth:
        name = attachment.text(LONG_NAME) or attachment.text(SHORT_NAME) or None
        yield Part(
            label="attachment", name=name, media_type=media_type or None, size=data.size if data else None
        )
    if attachment.file.has(ENCLOSED_MESSAGE):
        # §2.2.2.2: the storage may instead be an OLE object of any kind.
        enclosed = attachment.inner(ENCLOSED_MESSAGE, "An attached message", ENCLOSED_HEADER)
        if depth >= DEEPEST:
            yield unchecked("mail-depth", "The item has attached messages too deep to be read.")
        elif enclosed.file.has(PROPERTIES):
            yield from _message(enclosed, depth + 1)


def _check_rtf(stream: compound.Stream, name: str) -> Iterator[Finding]:
    """[MS-OXRTFCP] §2.1.3: only the compressed kind has a CRC, which is CRC-32 without its two inversions."""
    if stream.size < 16 or stream.read(8, 4) != b"LZFu":
        return
    length, stated = stream.unpack("<I8xI", 0)
    end, checksum = min(length + 4, stream.size), 0xFFFFFFFF
    for offset in range(16, end, BLOCK):
        checksum = zlib.crc32(stream.read(offset, min(BLOCK, end - offset)), checksum)
    if checksum ^ 0xFFFFFFFF != stated:
        yield error("msg-rtf", f"{name} has an RTF body that does not match its checksum.")


def _description(item: Storage) -> Iterator[Property]:
    if message_class := item.text(MESSAGE_CLASS):
        yield Property("message_class", message_class)
    for kind, identifier, value in item.entries():
        if (kind, identifier) == (TIME, SUBMIT_TIME) and value:
            with suppress(OverflowError):
                date = datetime(1601, 1, 1, tzinfo=UTC) + timedelta(seconds=value // 10**7)
                yield Property("date", date.isoformat())
    yield Property("recipients", len(item.named(RECIPIENT)))
    yield Property("attachments", len(item.named(ATTACHMENT)))
