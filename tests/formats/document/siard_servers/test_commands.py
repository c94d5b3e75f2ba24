"""`daitss database` as its users run it."""

import signal
import subprocess
import zipfile
from urllib.parse import quote

import pytest
from daitss_formats.document.siard.servers.urls import Engine, parse_url

from daitss.model import UsageError
from tests.support.commands import DAITSS, daitss, eventually, records
from tests.support.database_servers import PASSWORD

TABLE = "CREATE TABLE loan (id int PRIMARY KEY, title text); INSERT INTO loan VALUES (1, 'Tides')"


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("postgres://ann:s%40%25@db:5433/loans", ("db", "5433", "ann", "s@%", "loans")),
        (
            "postgresql+psycopg2://ann:a@b/c?d#e:f@db/loans?sslmode=require",
            ("db", "", "ann", "a@b/c?d#e:f", "loans"),
        ),
        (
            "jdbc:postgresql://[::1]:5/my%20loans?user=a@b&password=c@d",
            ("::1", "5", "a@b", "c@d", "my loans"),
        ),
        ("postgresql://%2Frun%2Fpostgresql/loans", ("/run/postgresql", "", "", None, "loans")),
        ("postgresql:///loans?host=/run/postgresql&port=6", ("/run/postgresql", "6", "", None, "loans")),
        (" MySQL://ann:@db/loans/?unix_socket=/run/my.sock\n", ("/run/my.sock", "", "ann", "", "loans")),
    ],
)
def test_urls_are_read_as_people_write_them(url, parts):
    found = parse_url(url)
    assert (found.host, found.port, found.user, found.password, found.database) == parts


@pytest.mark.parametrize("form", ["sqlite:///{}", "sqlite://{}", "sqlite:{}", "{}"])
def test_an_sqlite_file_is_named_in_any_usual_way(tmp_path, form):
    found = parse_url(form.format(tmp_path / "a.db"))
    assert (found.engine, found.database) == (Engine.SQLITE, str(tmp_path / "a.db"))


@pytest.mark.parametrize("url", ["oracle://ann:secret@db/a", "ann:secret@db/a", "postgres://ann:secret/a"])
def test_a_url_that_cannot_be_read_is_not_repeated(url):
    with pytest.raises(UsageError) as raised:
        parse_url(url)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("kind", ["postgres", "mariadb"])
def test_the_sip_is_archived_and_has_no_password(request, site, tmp_path, kind):
    server, account = request.getfixturevalue(kind), site.account()
    named = ["--account", account] if kind == "mariadb" else []
    done = daitss(
        "database", "export", server.url(server.create(TABLE)), "--out", tmp_path / "sip", "--json", *named
    )
    assert records(done)[0]["tables"][0]["rows"] == 1
    texts = [done.stdout.encode(), *(path.read_bytes() for path in (tmp_path / "sip").iterdir())]
    with zipfile.ZipFile(next((tmp_path / "sip").glob("*.siard"))) as archive:
        texts += map(archive.read, archive.namelist())
    assert not any(form.encode() in text for text in texts for form in (PASSWORD, quote(PASSWORD, safe="")))
    (deposit,) = records(
        daitss("--home", site.home, "ingest", tmp_path / "sip", "--account", account, "--json")
    )
    assert deposit["outcome"] == "archived"
    assert {each["code"] for each in deposit["warnings"]} <= {"not-scanned"}
    assert "1 table, 1 row" in daitss("database", "restore", tmp_path / "sip", tmp_path / "copy.db").stdout


@pytest.mark.parametrize(("kind", "variable"), [("postgres", "PGPASSWORD"), ("mariadb", "MYSQL_PWD")])
def test_the_password_can_be_kept_off_the_command_line(request, tmp_path, kind, variable):
    server = request.getfixturevalue(kind)
    export = ("database", "export", server.url(server.create(TABLE), password=""), "--out")
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n", "utf-8-sig")
    daitss(*export, tmp_path / "none", status=1)
    daitss(*export, tmp_path / "a.zip", "--password-file", tmp_path / "password")
    daitss(*export, tmp_path / "b", "--password-file", "-", stdin=PASSWORD)
    daitss(*export, tmp_path / "c", env={variable: PASSWORD})
    assert {path.name for path in tmp_path.iterdir()} == {"password", "a.zip", "b", "c"}


@pytest.mark.parametrize(("kind", "scheme"), [("postgres", "postgres"), ("mariadb", "mysql")])
def test_a_server_is_reached_by_its_port_with_a_password_that_is_not_encoded(request, tmp_path, kind, scheme):
    server = request.getfixturevalue(kind)
    url = f"{scheme}://owner:{PASSWORD}@127.0.0.1:{server.port}/{server.create(TABLE)}"
    assert "1 table, 1 row" in daitss("database", "export", url, "--out", tmp_path / "sip").stdout


def test_no_failure_repeats_the_password(postgres, mariadb, tmp_path):
    url, out = postgres.url("absent", password="hunter2"), ("--out", tmp_path / "sip")
    for status, arguments in (
        (1, ("export", url, *out)),
        (1, ("export", mariadb.url("absent", password="hunter2"), *out)),
        (2, ("export", f"{url}&hunter2", *out)),
        (2, ("export", url, url, *out)),
        (2, ("restore", url, tmp_path / "a.siard")),
    ):
        done = daitss("database", *arguments, status=status, env={"DAITSS_DEBUG": "1"})
        assert done.stderr and "hunter2" not in done.stdout + done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_an_export_that_is_stopped_leaves_nothing_that_looks_finished(postgres, tmp_path, stop):
    name = postgres.create("CREATE TABLE t AS SELECT generate_series(1, 400000) AS n")
    with subprocess.Popen(
        [DAITSS, "database", "export", postgres.url(name), "--out", tmp_path / "sip"]
    ) as export:
        eventually(lambda: list(tmp_path.rglob("*.siard")))
        export.send_signal(stop)
    left = [path.name for path in tmp_path.iterdir()]
    assert [name.endswith(".tmp") for name in left] == ([True] if stop == signal.SIGKILL else [])
    assert not list(tmp_path.rglob("METS.xml"))
