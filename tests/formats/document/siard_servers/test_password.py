"""The exporting user's password, where the database itself has it written down."""

import zipfile
from urllib.parse import quote

from tests.support.database_servers import PASSWORD
from tests.support.databases import export, warned


def everything(path):
    with zipfile.ZipFile(path) as archive:
        texts = [*map(archive.read, archive.namelist())]
    return b"".join([*texts, *(each.read_bytes() for each in path.parent.iterdir() if each != path)]).decode()


def test_it_is_struck_from_postgresqls_definitions_wherever_it_came_from(postgres, tmp_path, monkeypatch):
    password = "o'Tide\\47"
    written = password.replace("'", "''")
    name = postgres.create(
        f"""CREATE USER tide SUPERUSER PASSWORD '{written}';
        CREATE TABLE t (c text DEFAULT '{written}' CHECK (c <> '{written}'));
        CREATE VIEW v AS SELECT 'dbname=a password={written}' AS link;
        CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT 'postgres://tide:{quote(password)}@a' $$;
        CREATE INDEX i ON t (c); COMMENT ON INDEX i IS 'Use {written}'; COMMENT ON TABLE t IS '{written}'"""
    )
    monkeypatch.setenv("PGPASSWORD", password)
    path, done = export(postgres.url(name, "tide", ""), tmp_path / "sip")
    assert "Tide" not in everything(path)
    assert warned(done, "password-removed") == {"c", "t_c_check", "v", "f", "i", "t"}


def test_it_is_struck_from_mariadbs_definitions(mariadb, tmp_path):
    name = mariadb.create(
        f"CREATE TABLE t (n int) COMMENT '{PASSWORD}'; CREATE FUNCTION f() RETURNS text RETURN '{PASSWORD}'"
    )
    path, done = export(mariadb.url(name), tmp_path / "sip")
    assert PASSWORD not in everything(path) and warned(done, "password-removed") == {"t", "f"}


def test_rows_keep_it_and_only_the_user_is_told(postgres, tmp_path):
    name = postgres.create(
        f"CREATE TABLE t AS SELECT 'a' AS a, '{PASSWORD}' AS b, repeat('x', 300000) || '{PASSWORD}' AS c"
    )
    path, done = export(postgres.url(name), tmp_path / "sip")
    assert warned(done, "password-kept") == {"b", "c"}
    assert "password" not in path.with_name("proof.json").read_text()


def test_one_that_is_also_a_name_is_struck_only_where_it_is_a_password(postgres, tmp_path):
    name = postgres.create(
        """CREATE USER lender SUPERUSER PASSWORD 'lending'; CREATE TABLE lending (n int);
        CREATE VIEW v AS SELECT n, 'password=lending' AS link FROM lending"""
    )
    path, done = export(postgres.url(name, "lender", "lending"), tmp_path / "sip")
    assert "password=[password removed]" in everything(path) and "FROM public.lending" in everything(path)
    assert warned(done, "password-kept") == {"password"}
