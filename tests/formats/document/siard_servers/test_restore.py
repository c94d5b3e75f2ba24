"""Restoring what other tools wrote, what is damaged, and what carries SQL that must not run."""

import hashlib
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from daitss_formats.document.container import Container
from daitss_formats.document.siard.from_access import AccessToSiard
from daitss_formats.document.siard.from_sqlite import SqliteToSiard
from daitss_formats.document.siard.metadata import metadata_of
from daitss_formats.document.siard.tables import check_table
from daitss_formats.document.siard.to_database import sqlite
from daitss_formats.document.siard.to_database.postgresql import copying
from daitss_formats.viewers.databases import AccessViewer

from daitss.model import Refused
from daitss.workflows.viewing.tables import Tables
from tests.formats.document.test_access import library
from tests.support.databases import column, restore, siard, sqlite_file, tag, view, warned


@pytest.fixture(params=["postgresql", "sqlite"])
def target(request, tmp_path):
    if request.param == "postgresql":
        server = request.getfixturevalue("postgres")
        name = server.create()
        server.run(name, f'ALTER DATABASE {name} SET search_path = public, "OTHER"')
        listing = "SELECT relname FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'v')"
        url, run = server.url(name), lambda sql: server.run(name, sql)
    else:
        url, listing = f"sqlite:///{tmp_path}/copy.db", "SELECT name FROM sqlite_master WHERE type <> 'index'"

        def run(sql):
            with closing(sqlite3.connect(tmp_path / "copy.db", isolation_level=None)) as database:
                return database.execute(sql).fetchall()

    return SimpleNamespace(
        kind=request.param, url=url, run=run, made=lambda: {name for (name,) in run(listing)}
    )


@pytest.mark.parametrize(
    ("kind", "cell", "loaded", "is_changed"),
    [
        ("INT", " +007 ", "7", False),
        ("SMALLINT", "70000", "70000", None),
        ("BIGINT", "18446744073709551615", "18446744073709551615", True),
        ("DEC(4, 1)", "1.25E1", "12.5", False),
        ("NUMERIC(3)", "1.25", "1.25", None),
        ("REAL", "0.123456789012", "0.123456789012", None),
        ("REAL", "0.3141592", "0.3141592", False),
        ("VARCHAR(9)", "a\\uD83D\\uDE00", "a😀", False),
        ("FLOAT(53)", "1.5E0", "1.5", False),
        ("CHARACTER VARYING(2)", "a\\u0020\\u005Cb", "a \\b", None),
        ("NATIONAL CHARACTER LARGE OBJECT(2 M)", "é", "é", False),
        ("DATE", "2016-08-16Z", "2016-08-16", False),
        ("DATE", "0000-00-00", "0000-00-00", True),
        ("TIME(3)", "09:08:43.870Z", "09:08:43.87", False),
        ("TIMESTAMP", "2016-08-16T00:30:00.000000000+02:00", "2016-08-15 22:30:00", False),
        ("TIMESTAMP(9)", "2016-08-16T09:08:43.123456789Z", ".123456789", None),
        ("INTERVAL YEAR(2) TO MONTH", "P7Y3M", "P7Y3M", True),
        ("", "<a1>x</a1><a3><u2>y</u2></a3>", '["x", null, [null, "y"]]', True),
    ],
)
def test_other_writers_values_are_loaded_whole(target, tmp_path, kind, cell, loaded, is_changed):
    """With `is_changed` None, only PostgreSQL needs another type."""
    done = restore(siard(tmp_path / "a.siard", [column("c", kind)], [f"<c1>{cell}</c1>", ""]), target.url)
    (first,), (second,) = target.run("SELECT CAST(c AS TEXT) FROM t")
    assert (first.removesuffix("Z").endswith(loaded), second) == (True, None)
    assert bool(done.warnings) == (target.kind == "postgresql" if is_changed is None else is_changed)


def test_siard_1_has_quoted_names_and_large_objects_in_folders(target, tmp_path):
    columns = [column('"Id"', "INTEGER"), column("NOTE", "CHARACTER LARGE OBJECT", "<folder>lob2</folder>")]
    path = siard(
        tmp_path / "a.siard",
        columns,
        ['<c1>1</c1><c2 file="record0.txt" length="3"/>'],
        '"My table"',
        "<primaryKey><column>Id</column></primaryKey>",
        view("V1", "CREATE VIEW other.v1 AS SELECT note FROM other.[my table];"),
        "1.0",
        members={"content/schema0/table0/lob2/record0.txt": "é\t\\"},
    )
    assert warned(restore(path, target.url), "not-restored") == set()
    assert target.run('SELECT "Id", v FROM "My table", "V1"') == [(1, "é\t\\")]


def test_large_objects_beside_the_file_are_read_and_no_other_file_is(target, tmp_path):
    for name in ("dip/a_lobseg_0/record0.bin", "dip/a_lobseg_0/diary.txt", "elsewhere/record0.bin"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"ab")
    (tmp_path / "dip/link").symlink_to(tmp_path / "elsewhere")

    def referring(file):
        head = tag("lobFolder", "file:///C:/exports/")
        return siard(tmp_path / "dip/a.siard", [column("c", "BLOB")], [f'<c1 file="{file}"/>'], head=head)

    outside = ("../elsewhere/record0.bin", tmp_path / "elsewhere/record0.bin", "link/record0.bin")
    for file in (*outside, "a_lobseg_0/diary.txt"):
        with pytest.raises(Refused, match="is not in the file"):
            restore(referring(file), target.url)
    restore(referring("a_lobseg_0/record0.bin"), target.url)
    assert bytes(target.run("SELECT c FROM t")[0][0]) == b"ab"


@pytest.mark.parametrize(
    ("file", "more"),
    [("seg_0/t0_c1_r1.bin", ""), ("photo.jpg", f'messageDigest="MD5{hashlib.md5(b"ab").hexdigest()}"')],
)
@pytest.mark.parametrize("form", ["zip", "gztar", "tar"])
def test_a_packed_package_is_restored_with_its_outside_large_objects(tmp_path, file, more, form):
    (lob := tmp_path / "sip/lobs" / file).parent.mkdir(parents=True)
    lob.write_bytes(b"ab")
    columns = [column("c", "BLOB", tag("lobFolder", "../lobs/"))]
    siard(tmp_path / "sip/z.siard", columns, [f'<c1 file="{file}" {more}/>'])
    restore(Path(shutil.make_archive(tmp_path / "packed", form, tmp_path, "sip")), f"{tmp_path}/copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT c FROM t").fetchall() == [(b"ab",)]


def test_the_validator_checks_a_digest_in_the_form_of_siard_2_0(tmp_path):
    def codes(data):
        cell = f'<c1 file="lob1/record0.bin" messageDigest="MD5{hashlib.md5(data).hexdigest().upper()}"/>'
        members = {**_LOB, "header/metadata.xsd": "<schema xmlns='http://www.w3.org/2001/XMLSchema'/>"}
        path = siard(tmp_path / "a.siard", [column("c", "BLOB")], [cell], version="2.0", members=members)
        with zipfile.ZipFile(path) as archive:
            container = Container(archive, path)
            container.readable.update(container.members)
            database = metadata_of(archive)
            return {finding.code for finding in check_table(container, database, database.tables[0])}

    assert codes(b"b") - codes(b"a") == {"siard-lob-digest"}


def test_what_was_made_from_sqlite_comes_back(target, tmp_path):
    (tmp_path / "source").write_bytes(
        sqlite_file(
            """CREATE TABLE Kid (id INTEGER PRIMARY KEY, Parent INTEGER REFERENCES Mum, mixed,
                ok BOOLEAN DEFAULT 1);
            CREATE TABLE Mum (id INTEGER PRIMARY KEY, name TEXT DEFAULT "none" UNIQUE);
            INSERT INTO Kid VALUES (1, 9, 'a', 0), (2, NULL, 7, 1);
            CREATE VIEW Orphans AS SELECT id FROM kid WHERE parent NOT IN (SELECT id FROM mum) AND NOT ok"""
        )
    )
    done = restore(SqliteToSiard().convert(tmp_path / "source", tmp_path).main, target.url)
    assert (warned(done, "broken-references"), warned(done, "not-restored")) == ({"Kid"}, set())
    assert target.run('SELECT * FROM "Orphans"') == [(1,)]
    assert target.run('INSERT INTO "Mum" (id) VALUES (1) RETURNING name') == [("none",)]
    mixed = [("a",), (7,)] if target.kind == "sqlite" else [("'a'",), ("7",)]
    assert target.run('SELECT mixed FROM "Kid"') == mixed


def test_constraints_that_the_rows_break_are_named_and_the_rows_are_kept(target, tmp_path):
    keys = (
        "<primaryKey><column>n</column></primaryKey>"
        "<candidateKeys><candidateKey><column>absent</column></candidateKey></candidateKeys><checkConstraints>"
        "<checkConstraint><name>big</name><condition>n > 5</condition></checkConstraint></checkConstraints>"
    )
    columns, rows = [column("n", "INTEGER", "<nullable>false</nullable>")], ["<c1>1</c1>", "<c1>1</c1>", ""]
    done = restore(siard(tmp_path / "a.siard", columns, rows, keys=keys), target.url)
    assert [each.code for each in done.warnings].count("not-restored") == 4
    assert target.run("SELECT n FROM t") == [(1,), (1,), (None,)]


def test_names_that_the_target_does_not_allow_are_changed_and_named(target, tmp_path):
    names = ["é" * 40 + "1", "é" * 40 + "2", "xmin", "a", "A", "", "nul\\u0000"]
    path = siard(tmp_path / "a.siard", [column(name, "INT") for name in names], ["<c7>7</c7>"], "sqlite_t")
    assert len(warned(restore(path, target.url), "renamed")) == (5 if target.kind == "postgresql" else 4)
    assert target.run(f"SELECT * FROM {target.made().pop()}") == [(*[None] * 6, 7)]


_LOB = {"content/schema0/table0/lob1/record0.bin": b"a"}


@pytest.mark.parametrize(
    ("kind", "rows", "more", "reason"),
    [
        ("INTEGER", ["<c1>1</c1>", "<c1>John</c1>"], {}, "row 2 of t has 'John'"),
        ("DATE", ["<c1>soon</c1>"], {}, "'soon'"),
        ("INTEGER", ["<c1>1</c1>"], {"count": 2}, "metadata says 2"),
        ("INTEGER", ["<c1>1</c1><c2>2</c2>"], {}, "belongs to no column"),
        ("INTEGER", ["<c1>1"], {}, "cannot be read"),
        ("BLOB", ['<c1 file="lob1/record0.bin" length="2"/>'], {"members": _LOB}, "the length 2"),
        *(
            ("BLOB", [f'<c1 file="lob1/record0.bin" {stated}/>'], {"members": _LOB}, "digest that its cell")
            for stated in (
                'messageDigest="MD500"',
                'messageDigest="SHA-100"',
                'digestType="sha256" digest="00"',
            )
        ),
        ("BLOB", ["<c1>0g</c1>"], {}, "cannot be read"),
        (
            "BLOB",
            ['<c1 file="lob1/record0.bin" digestType="MD5" digest="00"/>'],
            {"members": _LOB},
            "MD5 digest",
        ),
    ],
)
def test_a_damaged_file_is_refused_and_leaves_nothing(target, tmp_path, kind, rows, more, reason):
    with pytest.raises(Refused, match=f"{reason}.*Nothing was loaded"):
        restore(siard(tmp_path / "a.siard", [column("c", kind)], rows, **more), target.url)
    assert not (tmp_path / "copy.db").exists() and not target.made()


def test_a_value_that_is_altered_on_its_way_fails_the_check_and_leaves_nothing(target, tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "_escaped", bytes.upper)
    monkeypatch.setattr(sqlite, "writer_for", lambda _: str.upper)
    with pytest.raises(Refused, match="does not read back"):
        restore(siard(tmp_path / "a.siard", [column("c", "CLOB")], ["<c1>a</c1>"]), target.url)
    assert not target.made()


def test_a_database_that_is_not_empty_is_refused(target, tmp_path):
    target.run("CREATE TABLE mine (n int)")
    with pytest.raises(Refused, match="not empty: it has mine"):
        restore(siard(tmp_path / "a.siard", [column("c", "CLOB")], []), target.url)
    assert target.made() == {"mine"}


EXPRESSIONS = [
    "true); CREATE TABLE intruder (n int); --",
    "true), intruder int DEFAULT (1",
    "true /* ' */ ; CREATE TABLE intruder (n int) /* ' */",
    "E'\\''; CREATE TABLE intruder (n int); --'",
    "$$'$$; CREATE TABLE intruder (n int); --'",
    "lo_create(4242) > 0",
    "(4242::oid).lo_create > 0",
    "current_setting('port') > ''",
    "query_to_xml('SELECT 1', true, true, '') IS NULL",
    "\"sqlite_version\"() > ''",
]
QUERIES = [
    "SELECT 1; CREATE TABLE intruder (n int)",
    "SELECT rolname FROM pg_roles",
    "SELECT name FROM sqlite_master",
    "SELECT count(*) FROM pragma_database_list",
    "SELECT x.lo_create FROM unnest(ARRAY[4242::oid]) x",
    "WITH gone AS (DELETE FROM t RETURNING 1) SELECT * FROM gone",
    "DROP TABLE t",
]


@pytest.mark.parametrize("product", ["PostgreSQL 15", "MariaDB 10", "SQLite 3"])
def test_sql_in_the_file_does_nothing_but_compute(target, tmp_path, product):
    name = 'a"; CREATE TABLE intruder (n int); --'
    remark = tag("description", "'; */ , intruder int); CREATE TABLE intruder (n int); --\\")
    columns = [
        column(name, "INT); CREATE TABLE intruder (n int", remark + tag("typeOriginal", "int; DROP TABLE t"))
    ]
    columns += [column(f"d{n}", "BOOLEAN", tag("defaultValue", sql)) for n, sql in enumerate(EXPRESSIONS)]
    checks = (
        f"<checkConstraint>{tag('name', name)}{tag('condition', sql)}</checkConstraint>"
        for sql in EXPRESSIONS
    )
    queries = [*QUERIES, *(f"SELECT {sql}" for sql in EXPRESSIONS)]
    views = "".join(view(f"v{n}", sql) for n, sql in enumerate([*queries, "SELECT ';--' FROM t"]))
    keys = f"<checkConstraints>{''.join(checks)}</checkConstraints>"
    done = restore(
        siard(tmp_path / "a.siard", columns, ["<c1>1</c1>"], "t", keys, views, product=product), target.url
    )
    assert [each.code for each in done.warnings].count("not-restored") == 2 * len(EXPRESSIONS) + len(queries)
    assert target.made() == {"t", f"v{len(queries)}"}
    assert target.run("SELECT * FROM t") == [("1", *[None] * len(EXPRESSIONS))]
    if target.kind == "postgresql":
        assert (
            target.run(
                "SELECT last_value FROM pg_sequences UNION SELECT oid::bigint FROM pg_largeobject_metadata"
            )
            == []
        )


def test_what_was_made_from_access_is_restored_and_viewed(target, tmp_path):
    source = library(tmp_path).save()
    done = restore(AccessToSiard().convert(source, tmp_path).main, target.url)
    assert {table.name: table.rows for table in done.tables} == {"people": 2, "-loans": 1}
    assert not warned(done, "not-restored")
    (tmp_path / "copy").mkdir()
    with closing(Tables(AccessViewer(None, 60).make(source, tmp_path / "copy", range(1)).files[0])) as copy:
        assert {table.outline.name: table.rows for table in copy.tables} == {"people": 2, "-loans": 1}
