"""Uploads that arrive in pieces, and wait in work/uploads/ until they are whole.

An upload's files are sent end to end, as one stream, so that many small files need no more requests than
a large one. Its folder has `plan.json`, the files at their own paths below `files/`, and `received`, which
counts the bytes that are on the disk. That is written only after they have been flushed, so after any crash
the upload goes on from a byte that is known to be there.
"""

import fcntl
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from daitss import disk
from daitss.config.home import Home

KEPT_FOR = timedelta(days=7)
"""How long an upload waits for its next piece."""
_PLAN, _FILES, _RECEIVED, _DEPOSITED, _LOCK = "plan.json", "files", "received", "deposited", "lock"


class PlannedFile(NamedTuple):
    path: str
    size: int
    modified: str = ""
    """In ISO 8601, if the sender knows it."""
    sha256: str = ""


@dataclass(frozen=True)
class Plan:
    owner: str
    form: Mapping[str, Any]
    """What is to be said of the deposit, as it was typed."""
    files: Sequence[PlannedFile]

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)


@dataclass(frozen=True)
class PartialUpload:
    """Change it only while it is `locked`."""

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def files(self) -> Path:
        return self.folder / _FILES

    @property
    def received(self) -> int:
        return int(self._read(_RECEIVED) or 0)

    @property
    def deposited_as(self) -> str:
        """The IEID that its files were handed over to, if they have been."""
        return self._read(_DEPOSITED)

    @property
    def touched(self) -> datetime:
        return datetime.fromtimestamp(self.folder.stat().st_mtime, UTC)

    def plan(self) -> Plan | None:
        if not (text := self._read(_PLAN)):
            return None
        saved = json.loads(text)
        return Plan(saved["owner"], saved["form"], [PlannedFile(*each) for each in saved["files"]])

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Raises FileNotFoundError if the upload is gone."""
        with (self.folder / _LOCK).open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def save(self, plan: Plan) -> None:
        self._write(_PLAN, json.dumps(asdict(plan)))

    def append(self, plan: Plan, content: bytes) -> None:
        """Add the bytes that follow those received."""
        start, rest = self.received, memoryview(content)
        for file in plan.files:
            if start < file.size and rest:
                piece, rest = rest[: file.size - start], rest[file.size - start :]
                with self._made(file.path).open("r+b") as target:
                    target.seek(start)
                    target.write(piece)
            start = max(start - file.size, 0)
        disk.sync_trees([self.files])
        self._write(_RECEIVED, str(self.received + len(content)))

    def make_empty_files(self, plan: Plan) -> None:
        for file in plan.files:
            if not file.size:
                self._made(file.path)

    def note_deposit(self, ieid: str) -> None:
        """Call before the files leave, so that asking again never deposits them twice."""
        self._write(_DEPOSITED, ieid)

    def remove(self) -> None:
        """The plan goes first, so that what a crash leaves is no upload."""
        (self.folder / _PLAN).unlink(missing_ok=True)
        disk.remove(self.folder)

    def _made(self, path: str) -> Path:
        target = self.files / path
        target.parent.mkdir(parents=True, exist_ok=True)
        target.touch()
        return target

    def _read(self, name: str) -> str:
        try:
            return (self.folder / name).read_text()
        except FileNotFoundError:
            return ""

    def _write(self, name: str, text: str) -> None:
        with disk.replacing(self.folder / name) as draft:
            draft.write_text(text)
            disk.sync(draft)
        disk.sync(self.folder)


def _top(home: Home) -> Path:
    return home.work / "uploads"


def named(home: Home, owner: str, id: str) -> PartialUpload:
    """It need not exist. Each owner has a folder, so nobody can come upon another's upload."""
    return PartialUpload(_folder_of(home, owner) / id)


def _folder_of(home: Home, owner: str) -> Path:
    return _top(home) / hashlib.sha256(owner.lower().encode()).hexdigest()[:32]


def begin(home: Home, plan: Plan) -> PartialUpload:
    upload = named(home, plan.owner, os.urandom(16).hex())
    upload.files.mkdir(parents=True)
    upload.save(plan)
    disk.sync(upload.folder.parent)
    return upload


def of_owner(home: Home, owner: str) -> list[PartialUpload]:
    return [PartialUpload(folder) for folder in sorted(_folder_of(home, owner).glob("*"))]


def remove_abandoned(home: Home) -> None:
    """Nothing is lost by it: the sender was never told that the archive had the files."""
    for upload in map(PartialUpload, _top(home).glob("*/*")):
        with suppress(OSError):
            if time.time() - upload.touched.timestamp() > KEPT_FOR.total_seconds():
                upload.remove()
