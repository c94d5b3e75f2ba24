from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from daitss.storage import Damage, Fault
from daitss.storage.layout import object_folder
from tests.storage.samples import FIRST, ID, SECOND, Archive, tree
from tests.storage_backends.servers import unused_port


def test_the_server_holds_the_same_files_as_a_local_store(sshd, tmp_path):
    settings = sshd.settings()
    remote, local = Archive(tmp_path / "remote", {"a": settings}), Archive(tmp_path / "local", {"a": {}})
    for archive in (remote, local):
        archive.write(FIRST)
        archive.write(SECOND, 2)
        archive.stores.discard(ID, 2, ["a"])
    assert tree(Path(settings["path"])) == tree(local.root("a"))


@pytest.mark.parametrize(("known", "reason"), [("stranger.pub", "is not the one in"), (None, "ssh-keyscan")])
def test_a_server_whose_host_key_is_not_known_is_refused(sshd, tmp_path, known, reason):
    line = f"[127.0.0.1]:{sshd.port} {(sshd.folder / known).read_text()}" if known else ""
    (tmp_path / "hosts").write_text(line)
    archive = Archive(tmp_path, {"a": sshd.settings() | {"known_hosts": "hosts"}}, create=False)
    assert reason in archive.stores.state("a").reason


def test_a_server_that_cannot_be_used_is_offline_and_no_secret_is_shown(sshd, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("STORE_PASSWORD", "hush-hush")
    for change in (
        {"port": unused_port()},
        {"key_file": str(sshd.folder / "stranger")},
        {"key_file": "", "password_variable": "STORE_PASSWORD"},
    ):
        state = Archive(tmp_path, {"a": sshd.settings() | change}, create=False).stores.state("a")
        assert "Signing in failed" in state.reason
        assert "hush" not in repr(state)
    assert capfd.readouterr().err == ""


def test_an_unreadable_file_is_damage_but_a_lost_connection_is_not(sshd, tmp_path):
    settings = sshd.settings()
    archive = Archive(tmp_path, {"a": settings})
    archive.write(FIRST)
    file = Path(settings["path"], object_folder(ID), "v1/content/descriptor.xml")
    file.unlink()
    file.mkdir()
    assert archive.audit().damage == (Damage("a", "v1/content/descriptor.xml", Fault.UNREADABLE),)

    def hang_up(_):
        for session in psutil.Process(int((sshd.folder / "pid").read_text())).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                session.kill()

    [copy] = archive.stores.audit(ID, ["a"], archive.digest, hang_up).copies
    assert (copy.damage, "connection was lost" in copy.offline) == ((), True)
