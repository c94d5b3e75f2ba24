"""Archives, versions and checks for the tests of storage."""

import hashlib
import multiprocessing
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import tomlkit

from daitss.config.settings import load
from daitss.storage import Entry, Stores, Version
from daitss.storage.layout import object_folder
from daitss.storage.values import Attempt, Consent, Discardable, Erasure
from tests.support.commands import eventually
from tests.support.faulty_store import Faults

REPOSITORY = Path(__file__).parents[2]
ID = "info:daitss/E00000001_AAAAAA"
FIRST = {"descriptor.xml": b"<first/>", "sip-files/a.txt": b"alpha", "sip-files/deep/b.txt": b"bravo"}
SECOND = {**FIRST, "descriptor.xml": b"<second/>", "aip-files/a.tif": b"derived"}
TOMBSTONE = {"descriptor.xml": b"<withdrawn/>"}
CONSENT = Consent(ID, "asker@example.org", "approver@example.org")


def leased():
    """The lease check of a job that still has its lease."""


class Archive:
    def __init__(self, home, stores, copies=2, create=True):
        self.home = home
        (home / "work").mkdir(parents=True, exist_ok=True)
        (home / "daitss.toml").write_text(tomlkit.dumps({"storage": {"copies": copies}, "stores": stores}))
        self.stores = Stores(load(home))
        self.names = self.stores.names
        self.digests = {0: None}
        for name in self.names if create else ():
            self.stores.create(name)

    def version(self, files, number=1, object_id=ID):
        entries = []
        for path, data in files.items():
            sha256 = hashlib.sha256(data).hexdigest()
            source = self.home / "work" / sha256
            if not source.exists():
                source.write_bytes(data)
            entries.append(Entry(path, sha256, hashlib.md5(data).hexdigest(), len(data), source))
        return Version(object_id, number, datetime(2030, 1, number, tzinfo=UTC), "Ingest", entries)

    def write(self, files, number=1, names=None, check_lease=leased):
        version = self.version(files, number)
        copies = self.stores.write(version, names or self.names, self.digests[number - 1], check_lease)
        self.digests[number] = self.digest = copies[0].inventory_sha256
        return copies

    def erase(self, data, left, number, consent=CONSENT, purge=True):
        """Write the version `left`, which lacks these bytes, and delete them. Returns what went."""
        erasure = Erasure(consent, frozenset([hashlib.sha256(data).hexdigest()]))
        known = self.stores.places_of(erasure, self.names, self.digest)
        version = replace(self.version(left, number), erasure=erasure)
        copies = self.stores.write(version, self.names, self.digest, leased)
        self.digests[number] = self.digest = copies[0].inventory_sha256
        return self.stores.purge(erasure, known, self.names, self.digest, leased) if purge else erasure

    def withdraw(self):
        copies = self.stores.withdraw(
            self.version(TOMBSTONE, max(3, max(self.digests) + 1)), self.names, CONSENT, leased
        )
        self.digest = copies[0].inventory_sha256
        return copies

    def discard(self, number, names=None):
        for name in names or self.names:
            self.stores.discard(Discardable(Attempt(ID, number)), name, self.digests[number - 1], leased)

    def fetch(self, names=None, by_digest=True):
        out = self.home / f"out-{len(list(self.home.glob('out-*')))}"
        names = names or self.names
        digest = self.digest if by_digest else self.objects(names[0])[0].inventory_sha256
        self.stores.fetch(ID, names, digest, out.joinpath)
        return tree(out)

    def audit(self, names=None):
        return self.stores.audit(ID, names or self.names, self.digest)

    def repair(self, names=None):
        return self.stores.repair(self.audit(names), leased)

    def objects(self, name):
        """What a store holds, found as a rebuild finds it."""
        return [self.stores.holders(id, [name])[name] for id in self.stores.object_ids(name)]

    def root(self, name):
        return self.home / "stores" / name

    def copy(self, name):
        return self.root(name) / object_folder(ID)

    def faults(self, name):
        return Faults(self.root(name))

    @contextmanager
    def paused(self, name, step, work):
        """Do the work in another process, which waits at a step and is killed at the end of the block."""
        self.faults(name).pause_at(step)
        process = multiprocessing.get_context("fork").Process(target=work)
        process.start()
        try:
            eventually(lambda: self.faults(name).paused() or not process.is_alive())
            assert process.is_alive(), f"it ended without reaching {step}"
            yield process
        finally:
            process.kill()
            process.join()
            self.faults(name).clear()


def tree(folder):
    """Every file's bytes. An empty directory, which OCFL forbids, shows as None."""
    return {
        str(path.relative_to(folder)): None if path.is_dir() else path.read_bytes()
        for path in folder.rglob("*")
        if not path.is_dir() or not any(path.iterdir())
    }


def assert_valid_ocfl(root, objects=1):
    validator = REPOSITORY / ".venv-ocfl/bin/ocfl-root.py"
    command = [validator, "validate", "--root", root, "--validate-objects", "--check-digests"]
    said = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True).stdout
    assert f"Objects checked: {objects} / {objects} are VALID" in said, said
    assert f"Storage root {root} is VALID" in said, said
    # The one warning allowed is for preferring SHA-256 to SHA-512.
    assert "[W" not in said.replace("[W004]", ""), said
