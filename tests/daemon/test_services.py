import os
import shutil
import stat
import subprocess
import sys
import zipfile

import psutil
import pytest

from daitss.config.addresses import broker_url, clamd_program, database_url, scanner_address
from daitss.config.settings import load
from daitss.daemon.control import Need, pids, running
from daitss.examine.virus import Scanner
from daitss.model import Outcome, Unavailable, UsageError
from daitss.queue import Waker
from tests.daemon.homes import bare_home, sql

SERVERS = Need.DATABASE | Need.BROKER | Need.SCANNER


@pytest.fixture(scope="module")
def closed_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("closed")
    folder.chmod(0o700)
    return folder


@pytest.fixture(scope="module")
def config(closed_folder):
    """Servers that run in a home with a long and awkward path."""
    root = closed_folder / ("long " * 30) / "é %41?#,'\"$x\n\udcff"
    with bare_home(root) as config, running(config, SERVERS):
        yield config


def test_the_database_is_utf8_and_durable(config):
    settings = "select current_setting('server_encoding'), current_setting('fsync'), lower('É')"
    assert sql(config, settings) == "UTF8|on|é"


def test_the_broker_takes_wakeups(config):
    Waker(broker_url(config)).wake("ingest", 1)
    assert [path.name for path in (config.home.services / "broker").iterdir()] == ["socket"]


def test_only_the_homes_user_can_reach_the_servers(config, closed_folder):
    assert stat.S_IMODE(config.home.services.stat().st_mode) == 0o700
    assert stat.S_IMODE(closed_folder.stat().st_mode) == 0o700
    ours = pids(config.home)
    assert ours
    assert [found for found in psutil.net_connections("inet") if found.pid in ours] == []


@pytest.mark.skipif(not clamd_program(), reason="ClamAV is not installed")
def test_clamd_finds_the_test_file_padded_or_zipped(config, tmp_path):
    eicar = b"X5O!P%@AP[4\\PZX54(P^)7CC)7}$" + b"-".join([b"EICAR", b"STANDARD", b"ANTIVIRUS", b"TEST"])
    eicar += b"-FILE!$H+H*"
    for name, content in {"exact": eicar, "padded": eicar + b" \r\n", "clean": b"Dear reader"}.items():
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "zipped", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.txt", eicar)
    scans = Scanner(scanner_address(config)).scan(
        tmp_path / n for n in ("exact", "padded", "zipped", "clean")
    )
    assert [scan.outcome is Outcome.FAILURE for scan in scans] == [True, True, True, False]


def test_a_copy_of_a_running_home_runs_beside_it(config, tmp_path):
    sql(config, "create table copied as select 7 as seven")
    sql(config, "checkpoint")
    sockets = shutil.ignore_patterns("*socket", ".s.PGSQL.5432")
    shutil.copytree(config.home.root, tmp_path / "copy", ignore=sockets)
    (tmp_path / "copy/services/postgres").chmod(0o755)
    with bare_home(tmp_path / "copy") as copy, running(copy, Need.DATABASE):
        assert sql(copy, "delete from copied returning seven") == "7"
        assert not set(pids(copy.home)) & set(pids(config.home))
    assert sql(config, "select seven from copied") == "7"


def test_a_half_made_cluster_a_moved_home_and_a_stale_pid_do_no_harm(tmp_path):
    (tmp_path / "old/services/postgres.new/base").mkdir(parents=True)
    (tmp_path / "old/daitss.toml").touch()
    with running(before := load(tmp_path / "old"), Need.DATABASE):
        sql(before, "create table kept as select 7 as seven")
    (tmp_path / "old").rename(tmp_path / "new")
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        (tmp_path / "new/services/postgres/postmaster.pid").write_text(f"{stranger.pid}\n")
        with bare_home(tmp_path / "new") as moved, running(moved, Need.DATABASE):
            assert sql(moved, "select seven from kept") == "7"
        stranger.communicate(b"\n")
    assert stranger.returncode == 0


@pytest.mark.skipif(os.geteuid() != 0, reason="only root needs another identity")
def test_root_runs_postgres_as_nobody_where_there_are_no_user_namespaces(tmp_path, monkeypatch):
    (tmp_path / "unshare").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    with bare_home(tmp_path / "home") as config:
        with running(config, Need.DATABASE):
            sql(config, "create table kept as select 7 as seven")
            assert (config.home.services / "postgres").owner() == "nobody"
        monkeypatch.undo()
        with running(config, Need.DATABASE):
            assert sql(config, "select seven from kept") == "7"


def test_a_server_that_cannot_start_is_named_with_its_own_words(tmp_path):
    (tmp_path / "services/postgres").mkdir(parents=True)
    (tmp_path / "services/postgres/PG_VERSION").write_text("16\n")
    with bare_home(tmp_path) as config:
        with pytest.raises(Unavailable, match=r"(?s)postgres ended.*postgresql\.conf.*daitss rebuild"):  # noqa: SIM117
            with running(config, SERVERS):
                pass
        assert pids(config.home) == []


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "PostgreSQL+psycopg"])
def test_a_configured_database_gets_our_driver(tmp_path, scheme):
    with bare_home(tmp_path, f'database.url = "{scheme}://me@127.0.0.1/db"') as config:
        assert database_url(config) == "postgresql+psycopg2://me@127.0.0.1/db"


@pytest.mark.parametrize(("key", "address"), [("database", database_url), ("broker", broker_url)])
def test_a_url_of_the_wrong_kind_is_refused_without_showing_it(tmp_path, key, address):
    with bare_home(tmp_path, f'{key}.url = "mysql://me:secret@127.0.0.1"') as config:
        with pytest.raises(UsageError, match=f"{key}.url") as refusal:
            address(config)
        assert "secret" not in str(refusal.value)
