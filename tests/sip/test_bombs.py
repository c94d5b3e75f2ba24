"""Each package here would need far more memory or time than the command is given."""

import gzip
import json
import resource
import struct
import subprocess
import tarfile
import zipfile

from tests.sip.archives import saved, zipped
from tests.support.commands import DAITSS
from tests.support.sips import descriptor, wrapped

MEMORY, SECONDS = 600 << 20, 60
MEBIBYTE_OF_ZEROS = gzip.compress(bytes(1 << 20))


def entity_expansion():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return zipped({"METS.xml": f'<!DOCTYPE mets [<!ENTITY e0 "ha">{entities}]><mets>&e12;</mets>'.encode()})


def quadratic_entity():
    return zipped(
        {"METS.xml": f'<!DOCTYPE mets [<!ENTITY e "{"a" * 10**5}">]><mets>{"&e;" * 10**5}</mets>'.encode()}
    )


def millions_of_elements():
    return zipped({"METS.xml": descriptor([], wrapped("dmdSec", "D", "<a/>" * 6_000_000)).encode()})


def understated(method):
    archive = bytearray(zipped({"zeros": bytes(8 << 20)}, method))
    struct.pack_into("<I", archive, archive.rindex(b"PK\x01\x02") + 24, 100)
    return archive


def directory_of(count):
    """A ZIP64 whose directory lists one entry over and over."""
    one = zipped({"zeros": bytes(1 << 20)})
    start, end = one.index(b"PK\x01\x02"), one.index(b"PK\x05\x06")
    directory = one[start:end] * count
    record = struct.pack("<4sQ2H2I4Q", b"PK\x06\x06", 44, 45, 45, 0, 0, count, count, len(directory), start)
    locator = struct.pack("<4sIQI", b"PK\x06\x07", 0, start + len(directory), 1)
    return one[:start] + directory + record + locator + one[end:]


def tar_of_zeros(size, kind):
    entry = tarfile.TarInfo("vast")
    entry.size, entry.type = size, kind
    return gzip.compress(entry.tobuf(tarfile.GNU_FORMAT)) + MEBIBYTE_OF_ZEROS * 1024


BOMBS = {
    "entity expansion": (entity_expansion, "descriptor-malformed"),
    "quadratic entity": (quadratic_entity, "descriptor-malformed"),
    "millions of elements": (millions_of_elements, "limit-exceeded"),
    "understated deflate": (lambda: understated(zipfile.ZIP_DEFLATED), "limit-exceeded"),
    "understated bzip2": (lambda: understated(zipfile.ZIP_BZIP2), "limit-exceeded"),
    "overlapping entries": (lambda: directory_of(5000), "package-unreadable"),
    "two million entries": (lambda: directory_of(2_000_000), "limit-exceeded"),
    "three tebibytes": (lambda: tar_of_zeros(3 << 40, tarfile.REGTYPE), "limit-exceeded"),
    "a gibibyte name": (lambda: tar_of_zeros(1 << 30, tarfile.GNUTYPE_LONGNAME), "package-unreadable"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
    resource.setrlimit(resource.RLIMIT_FSIZE, (64 << 20, 64 << 20))


def test_bombs_are_refused_under_a_cap_on_memory_time_and_disk(tmp_path):
    for name, (make, _) in BOMBS.items():
        saved(tmp_path / name, make())
    done = subprocess.run(
        [DAITSS, "check", "--json", *BOMBS], cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True
    )
    records = [json.loads(line) for line in done.stdout.splitlines()]
    found = {record["path"]: [error["code"] for error in record["errors"]] for record in records}
    assert found == {name: [code] for name, (_, code) in BOMBS.items()}, done.stderr
    assert "memory" not in done.stdout.lower()
