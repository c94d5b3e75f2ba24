"""One store, open for one operation. Whatever its backend raises leaves here with the store's name."""

import errno
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from ..model import Unavailable
from ..plugin import MissingKey, StorageBackend
from .layout import MARKER, marked_name


class Offline(Unavailable):
    """The store cannot be reached, or is not the one that was configured."""


class Unreadable(Unavailable):
    """The store answered, but could not give a file's bytes."""


class Store:
    def __init__(self, name: str, backend: StorageBackend) -> None:
        self.name = name
        self.backend = backend

    def __str__(self) -> str:
        return f"Store {self.name} ({self.backend.location})"

    def marker(self) -> bytes | None:
        try:
            return b"".join(self.get("", MARKER))
        except MissingKey:
            return None
        except Unreadable as error:
            raise Offline(str(error)) from error

    def require_online(self) -> None:
        marker = self.marker()
        if marker is None:
            raise Offline(
                f"{self} is offline: its marker, {MARKER}, is not there. Mount or reconnect it. "
                f"If its contents are lost, `daitss store add {self.name}` sets it up again and fills it."
            )
        if (name := marked_name(marker)) != self.name:
            found = f"belongs to the store {name}" if name else "is damaged or from a newer release"
            raise Offline(
                f"{self} is offline: its marker, {MARKER}, {found}. "
                "Check what is mounted there, and the store's settings in daitss.toml."
            )

    def get(self, folder: str, name: str) -> Iterator[bytes]:
        try:  # It runs for every file, where `trying` would cost as much as the read.
            yield from self.backend.get(folder, name)
        except MissingKey:
            raise
        except Exception as error:
            raise self._named(error, f"read {name}", Unreadable) from error

    def names(self, folder: str) -> set[str]:
        with self.trying(f"list {folder}", Unreadable):
            return set(self.backend.names(folder))

    def folders(self, depth: int) -> Iterator[str]:
        with self.trying("list its packages"):
            yield from self.backend.folders(depth)

    def delete(self, folder: str, names: Collection[str]) -> None:
        with self.trying(f"delete from {folder}"):
            self.backend.delete(folder, names)

    def put(self, folder: str, files: Iterable[tuple[str, Iterable[bytes]]]) -> None:
        """An error that comes from the files is not the store's, and is raised as it is."""
        theirs: list[Exception] = []

        def watched(chunks: Iterable[bytes]) -> Iterator[bytes]:
            try:
                yield from chunks
            except Exception as error:
                theirs.append(error)
                raise

        try:
            with self.trying("be written to"):
                self.backend.put(folder, ((name, watched(chunks)) for name, chunks in files))
        finally:
            if theirs:
                raise theirs[0] from None

    @contextmanager
    def trying(self, action: str, failure: type[Unavailable] = Unavailable) -> Iterator[None]:
        try:
            yield
        except MissingKey:
            raise
        except Exception as error:
            raise self._named(error, action, failure) from error

    def _named(self, error: Exception, action: str, failure: type[Unavailable]) -> Unavailable:
        if isinstance(error, OSError):
            kind = Offline if error.errno in _NOT_THE_FILES_FAULT else failure
            remedy = "Make room in it." if error.errno in _FULL else "Check its disk and permissions."
            return kind(f"{self} could not {action}: {error.strerror or error}. {remedy}")
        if isinstance(error, Unavailable):
            return Offline(f"{self} is offline: {error}")
        return Offline(
            f"{self} could not {action}: its backend failed with {error!r}. Tell the backend's author."
        )


_FULL = (errno.ENOSPC, errno.EDQUOT)
_NOT_THE_FILES_FAULT = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE, errno.ENOTCONN)
