import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from pysequoia import Tsk

from daitss import openpgp
from daitss.model import Unavailable
from tests.support.commands import eventually
from tests.support.signing import detached, public

PEAK = """
import sys
from pathlib import Path
from daitss import openpgp
key, big, signature = openpgp.SecretKey(Path(sys.argv[1]), ""), Path(sys.argv[2]), Path(sys.argv[3])
key.sign(big, signature)
openpgp.verify(signature.read_bytes(), big, [key.public()])
print(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
"""


def test_a_signature_from_before_its_key_expired_no_longer_counts():
    secret = Tsk.generate("Library", validity_seconds=3600)
    [key], signature = openpgp.keys_in(public(secret)), detached(secret, b"text")
    assert key.expires and openpgp.verify(signature, b"text", [key]).key == key
    with pytest.raises(openpgp.BadSignature, match="expired"):
        openpgp.verify(signature, b"text", [replace(key, expires=datetime(2020, 1, 1, tzinfo=UTC))])


def test_an_expired_key_signs_no_dip(tmp_path):
    secret = Tsk.generate("Archive", validity_seconds=1)
    (tmp_path / "key").write_bytes(bytes(secret))
    eventually(lambda: openpgp.keys_in(public(secret))[0].state == "expired")
    with pytest.raises(Unavailable, match="expired"):
        openpgp.SecretKey(tmp_path / "key", "").public()


def test_a_large_file_is_signed_and_verified_in_less_memory_than_its_size(tmp_path):
    (tmp_path / "key").write_bytes(bytes(Tsk.generate("Archive")))
    with (tmp_path / "big").open("wb") as file:
        file.truncate(160 << 20)
    paths = (tmp_path / name for name in ("key", "big", "signature"))
    assert int(subprocess.check_output([sys.executable, "-c", PEAK, *paths])) < 150 << 10


@pytest.mark.skipif(not shutil.which("gpg"), reason="GnuPG is not installed")
def test_gnupg_verifies_what_the_archive_signs(tmp_path):
    (tmp_path / "key").write_bytes(bytes(Tsk.generate("Archive")))
    (tmp_path / "dip").write_text("A DIP")
    key = openpgp.SecretKey(tmp_path / "key", "")
    key.sign(tmp_path / "dip", tmp_path / "dip.asc")
    gpg = ["gpg", "--homedir", tmp_path, "--batch", "--no-autostart"]
    subprocess.run([*gpg, "--import"], input=openpgp.armored(key.public()).encode(), check=True)
    assert subprocess.run([*gpg, "--verify", tmp_path / "dip.asc", tmp_path / "dip"]).returncode == 0
