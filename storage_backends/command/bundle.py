"""Bundles: plain tar files, whose members have their paths from the storage root."""

import os
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO

_CHUNK = 2**20
END = bytes(2 * tarfile.BLOCKSIZE)


def append(bundle: BinaryIO, path: str, chunks: Iterable[bytes]) -> None:
    """Add a member whose size is known only once it is written. A GNU header's length is the same for any."""
    member, start = tarfile.TarInfo(path), bundle.tell()
    bundle.write(member.tobuf(tarfile.GNU_FORMAT, "utf-8"))
    member.size = sum(map(bundle.write, chunks))
    bundle.write(bytes(-member.size % tarfile.BLOCKSIZE))
    bundle.seek(start)
    bundle.write(member.tobuf(tarfile.GNU_FORMAT, "utf-8"))
    bundle.seek(0, os.SEEK_END)


class Bundle:
    """A recalled bundle. One that was cut short or spoilt still gives the members before the fault."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.members: dict[str, tuple[int, int]] = {}
        """Each member's offset and size."""
        size, end = os.fstat(file.fileno()).st_size, 0
        with suppress(tarfile.TarError), tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as tar:
            for member in tar:
                if member.offset_data + member.size <= size:
                    self.members[member.name] = member.offset_data, member.size
                    end = member.offset_data + member.size + -member.size % tarfile.BLOCKSIZE
        self.whole = bool(self.members) and end + len(END) == size

    def read(self, path: str) -> Iterator[bytes]:
        start, size = self.members[path]
        for offset in range(0, size, _CHUNK):
            yield os.pread(self._file.fileno(), min(_CHUNK, size - offset), start + offset)

    def close(self) -> None:
        self._file.close()
