"""From a real PostgreSQL to SIARD, and back into PostgreSQL and SQLite."""

import hashlib
import json
import sqlite3
import threading
import zipfile
from contextlib import closing
from dataclasses import replace

import pytest
from daitss_formats.document.siard.from_server.postgresql import column_types
from daitss_formats.document.siard.metadata import metadata_of
from daitss_formats.viewers.databases import SiardViewer
from lxml import etree

from daitss.model import Refused
from daitss.workflows.viewing.tables import Filter, Tables
from tests.support.commands import daitss, records
from tests.support.databases import export, restore, warned

LIBRARY = r"""
CREATE SCHEMA "Old ""stock";
CREATE TYPE mood AS ENUM ('glad', 'sad');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN pages AS integer CHECK (VALUE > 0);
CREATE TABLE author (id serial PRIMARY KEY, name varchar(40) NOT NULL UNIQUE, born date DEFAULT '1900-01-01');
CREATE TABLE book (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, author int REFERENCES author ON DELETE CASCADE,
    title text DEFAULT 'it''s 100%', price numeric(8,2) CONSTRAINT fair CHECK (price >= 0),
    kind varchar(9) CHECK (kind IN ('novel', 'verse')), added timestamptz DEFAULT now(),
    doubled numeric GENERATED ALWAYS AS (price * 2) STORED);
CREATE INDEX by_title ON book (lower(title));
COMMENT ON TABLE book IS 'What we hold'; COMMENT ON COLUMN book.price IS 'In £';
COMMENT ON INDEX by_title IS 'For the desk';
CREATE VIEW written AS SELECT name, count(*) AS books FROM author a JOIN book b
    ON b.author = a.id GROUP BY name;
CREATE VIEW a_few AS SELECT name FROM written WHERE books < 3;
CREATE MATERIALIZED VIEW once AS SELECT 1 AS n;
CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TRIGGER keeping BEFORE INSERT OR UPDATE ON book FOR EACH ROW EXECUTE FUNCTION keep();
INSERT INTO author (name) VALUES ('Zoë'), ('');
INSERT INTO book (author, title, price, kind) VALUES
    (1, E' two  spaces\r\n\t\\u0041 \x01 <&> 😀 ', 9.50, 'novel'), (1, '', NULL, NULL), (NULL, NULL,
        0, 'verse');
CREATE TABLE "Old ""stock"."a.b %s ü" ("select" int, "Mixed Case" char(4), author int REFERENCES author);
INSERT INTO "Old ""stock"."a.b %s ü" VALUES (1, 'ab', 2), (1, 'ab', 2);
CREATE TABLE plain (
    i2 int2, f4 float4, f8 float8, n numeric, b bool, t time, ts timestamp(3), tz timestamptz,
        d date, raw bytea);
INSERT INTO plain VALUES
    (-32768, 0.1, 1e-300, 123456789012345678901234567890.000000001, true, '23:59:59.5', '0001-01-01 00:00:10',
     '2020-06-01 12:00+02', '9999-12-31', '\x00ff'),
    (0, 'NaN', '-Infinity', -0.5, false, '00:00', '2000-01-01 10:00:00.12', NULL, NULL, '');
CREATE TABLE odd (
    list int[], doc json, docb jsonb, u uuid, feeling mood, size pages, span int4range, spot point,
        gap interval,
    bits bit(3), address inet, tt timetz, page xml, two pair, cash money,
    far date, forever timestamptz, nan numeric(4,1), midnight time);
INSERT INTO odd VALUES
    ('{{1,NULL},{3,4}}', '{"a":  1}', '{"b": [1]}', gen_random_uuid(), 'sad', 3, '[1,5)', '(1.5,2)',
     '1 mon -2 days 3s', '101', '10.0.0.1', '10:00+02', '<a/>', (NULL, NULL), 12.5,
     '0044-03-15 BC', 'infinity', 'NaN', '24:00');
INSERT INTO odd DEFAULT VALUES;
CREATE TABLE log (day int PRIMARY KEY) PARTITION BY RANGE (day);
CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10); CREATE TABLE log_2 PARTITION OF log DEFAULT;
INSERT INTO log VALUES (1), (20);
CREATE TABLE parent (n int); CREATE TABLE child (m int) INHERITS (parent);
INSERT INTO parent VALUES (1); INSERT INTO child VALUES (2, 3);
CREATE TABLE bare (); CREATE TABLE unused (n int);
"""
_KEYS = """
SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid) FROM pg_constraint
WHERE conrelid::regclass::text ~ 'author|book|stock' AND conname <> 'book_kind_check'
    AND contype <> 'n' ORDER BY 1, 2
"""


@pytest.fixture(scope="module")
def library(postgres, tmp_path_factory):
    name = postgres.create(LIBRARY)
    postgres.run(
        name, f"ALTER DATABASE {name} SET datestyle = 'German'; ALTER DATABASE {name} SET timezone = 'NZ'"
    )
    path, done = export(postgres.url(name), tmp_path_factory.mktemp("library") / "sip")
    postgres.run(name, f"ALTER DATABASE {name} RESET ALL")
    return name, path, done


@pytest.fixture(scope="module")
def native(postgres, tmp_path_factory):
    name = postgres.create(
        """CREATE TABLE t (page xml, days interval, months interval, mixed interval, list int[]);
        INSERT INTO t VALUES ('<a>é</a>', '3 days 100:00:01.5', '14 months', '1 month 1 day', '{1}'),
            (xmlelement(name b, repeat('x', 300000)), '0', '0', '-1 day', NULL)"""
    )
    return name, *export(postgres.url(name), tmp_path_factory.mktemp("native") / "sip")


def test_xml_and_intervals_get_siards_own_types_and_come_back(postgres, native):
    name, path, done = native
    with zipfile.ZipFile(path) as archive:
        kinds = [column.type for column in metadata_of(archive).tables[0].columns]
    assert kinds == ["XML", "INTERVAL DAY(9) TO SECOND(6)", "INTERVAL YEAR(9) TO MONTH", "CLOB", "CLOB"]
    assert records(daitss("inspect", path, "--json"))[0]["findings"] == []
    assert warned(done) == {"mixed", "list"}
    assert not any("has no type" in each.message for each in done.warnings)
    assert restore(path, postgres.url(copy := postgres.create())).warnings == ()
    query = "SELECT t::text, pg_typeof(page)::text, pg_typeof(days)::text FROM t"
    assert postgres.run(copy, query) == postgres.run(name, query)


def test_a_restore_gives_the_digests_that_the_export_gave(postgres, library, native, tmp_path):
    for name, path, done in (library, native):
        for url in (postgres.url(postgres.create()), f"sqlite:///{tmp_path}/{name}.db"):
            assert {each.name: each.digest for each in restore(path, url).tables} == {
                each.name: each.digest for each in done.tables
            }


def test_the_comments_of_a_partition_are_kept(postgres, tmp_path):
    name = postgres.create(
        """CREATE TABLE t (n int) PARTITION BY LIST (n); CREATE TABLE rest PARTITION OF t DEFAULT;
        COMMENT ON TABLE rest IS 'The rest'; COMMENT ON COLUMN rest.n IS 'Any'"""
    )
    kept = export(postgres.url(name), tmp_path / "sip")[0].with_name("other-definitions.sql").read_text()
    assert "ON TABLE public.rest IS 'The rest'" in kept and "ON COLUMN public.rest.n IS 'Any'" in kept


def test_a_stray_byte_in_a_comment_or_a_name_is_traced_to_its_object(postgres, tmp_path):
    def run(sql):
        postgres.run(name, f"DO $$ BEGIN EXECUTE replace($q${sql}$q$, '~', E'\\xe9'); END $$")

    name = postgres.create("CREATE TABLE t (c text PRIMARY KEY)", "TEMPLATE template0 ENCODING SQL_ASCII")
    run("COMMENT ON TABLE t IS 'caf~'; COMMENT ON INDEX t_pkey IS '~'; CREATE VIEW v AS SELECT '~' AS e")
    path, done = export(postgres.url(name), tmp_path / "sip")
    assert warned(done, "text-changed") == {"t", "t_pkey", "v"}
    with zipfile.ZipFile(path) as archive:
        assert metadata_of(archive).tables[0].description == "café"
    run('ALTER TABLE t ADD "ann~e" int')
    with pytest.raises(Refused, match=r"public\.t\.année"):
        export(postgres.url(name), tmp_path / "again")


def test_text_that_is_kept_as_bytes_is_shown_and_found_as_text(postgres, tmp_path):
    name = postgres.create(
        r"""CREATE TABLE t (c text); INSERT INTO t VALUES (E'caf\xe9'), (E'Zo\xc3\xab'), (NULL),
        (repeat('x', 300000) || E' caf\xe9')""",
        "TEMPLATE template0 ENCODING SQL_ASCII",
    )
    made = SiardViewer(None, 60).make(export(postgres.url(name), tmp_path / "sip")[0], tmp_path, range(1))
    assert "t.c has bytes that are not UTF-8" in made.note
    with closing(Tables(made.files[0])) as copy:
        assert [row.cells for row in copy.rows(copy.tables[0], Filter())][:3] == [["café"], ["Zoë"], [None]]
        assert [row.number for row in copy.rows(copy.tables[0], Filter.of("cafe"))] == [1, 4]


def test_the_file_is_valid_and_has_each_row_once(library):
    _, path, done = library
    (verdict,) = records(daitss("inspect", path, "--json"))
    assert (verdict["status"], verdict["findings"]) == ("valid", [])
    assert {table.name: table.rows for table in done.tables} == {
        "a.b %s ü": 2,
        "author": 2,
        "book": 3,
        "plain": 2,
        "odd": 2,
        "log": 2,
        "parent": 1,
        "child": 1,
        "once": 1,
        "unused": 0,
    }
    with zipfile.ZipFile(path) as archive:
        database = metadata_of(archive)
    (book,) = (table for table in database.tables if table.name == "book")
    assert (book.triggers[0].event, database.schemas[1].routines[0].name) == ("INSERT OR UPDATE", "keep")


@pytest.mark.corpus
def test_the_metadata_follows_the_published_schema(library, native, corpus):
    with zipfile.ZipFile(corpus / "wild/siard/invalid_2.2_schema_errors.siard") as other:
        schema = etree.XMLSchema(etree.fromstring(other.read("header/metadata.xsd")))
    for path in (library[1], native[1]):
        with zipfile.ZipFile(path) as archive:
            schema.assertValid(etree.fromstring(archive.read("header/metadata.xml")))


def test_all_that_siard_cannot_carry_is_named(postgres, library):
    name, path, done = library
    odd = postgres.run(
        name, "SELECT attname FROM pg_attribute WHERE attrelid = 'odd'::regclass AND attnum > 0"
    )
    assert warned(done, "type-changed") == {column for (column,) in odd} - {"page"}
    others = {"mood", "pair", "pages", "by_title", "doubled", "once", "log", "child", "bare"}
    assert warned(done, "not-carried") == {*others, "author_id_seq", "book_id_seq"}
    definitions = path.with_name("other-definitions.sql").read_text()
    assert all(sql in definitions for sql in ("ENUM ('glad', 'sad')", "FROM (0) TO (10)", "For the desk"))


def test_the_proof_can_be_worked_out_again_from_its_query(postgres, library):
    name, path, _ = library
    proof = json.loads(path.with_name("proof.json").read_text())
    (author,) = (table for table in proof["tables"] if table["name"] == "author")
    (sums,) = postgres.run(name, author["source_query"])
    assert hashlib.sha256(",".join(map(str, sums)).encode()).hexdigest() == author["siard_digest"]


def test_it_comes_back_into_postgresql_as_it_was(postgres, library):
    name, path, _ = library
    copy = postgres.create()
    done = restore(path, postgres.url(copy))
    assert warned(done) == {"keep", "keeping", "size", "two", "cash"}
    tables = [
        "author",
        "book",
        "plain",
        "log",
        "child",
        "parent",
        "ONLY parent",
        "a_few",
        '"Old ""stock"."a.b %s ü"',
    ]
    queries = [f"SELECT t::text FROM {table} t ORDER BY 1" for table in tables]
    queries += ["SELECT (to_jsonb(odd) - 'cash' - 'two')::text, two::text, cash::numeric FROM odd", _KEYS]
    queries += ["SELECT obj_description('book'::regclass), col_description('book'::regclass, 4)"]
    queries += ["INSERT INTO author (name) VALUES ('New') RETURNING id, born"]
    for query in queries:
        assert postgres.run(copy, query) == postgres.run(name, query), query


def test_it_comes_back_into_sqlite_with_its_constraints_and_views(library, tmp_path):
    done = restore(library[1], f"sqlite:///{tmp_path}/copy.db")
    assert warned(done, "type-changed") == {"f4", "n", "page"}
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT title, price FROM book").fetchall() == [
            (" two  spaces\r\n\t\\u0041 \x01 <&> 😀 ", 9.5),
            ("", None),
            (None, 0),
        ]
        assert copy.execute("SELECT n, tz, raw FROM plain").fetchone() == (
            "123456789012345678901234567890.000000001",
            "2020-06-01 10:00:00+00:00",
            b"\x00\xff",
        )
        assert copy.execute("SELECT * FROM a_few").fetchall() == [("Zoë",)]
        assert copy.execute("INSERT INTO book (id) VALUES (9) RETURNING title").fetchone() == ("it's 100%",)
        for broken in ("price = -1", "kind = 'play'"):
            with pytest.raises(sqlite3.IntegrityError):
                copy.execute(f"UPDATE book SET {broken}")


def test_large_values_and_large_objects_make_the_round_trip(postgres, tmp_path):
    name = postgres.create(
        """CREATE TABLE big (n int, words text, data bytea, scan oid) PARTITION BY LIST (n);
        CREATE TABLE big_1 PARTITION OF big FOR VALUES IN (1); CREATE TABLE big_2 PARTITION OF big DEFAULT;
        INSERT INTO big SELECT n, repeat(n || E'é😀\\n', size), convert_to(repeat('x' || n, size), 'UTF8'),
            lo_from_bytea(0, convert_to(repeat('y' || n, size), 'UTF8'))
        FROM (VALUES (1, 2500000), (2, 200000), (3, 1), (4, NULL)) sizes (n, size);
        SELECT lo_from_bytea(77777, 'loose')"""
    )
    path, _ = export(postgres.url(name), tmp_path / "sip")
    assert records(daitss("inspect", path, "--json"))[0]["status"] == "valid"
    restore(path, postgres.url(copy := postgres.create()))
    query = "SELECT n, md5(words), md5(data), md5(lo_get(scan)) FROM big ORDER BY n"
    assert postgres.run(copy, query) == postgres.run(name, query)
    assert postgres.run(copy, "SELECT oid, encode(content, 'escape') FROM large_objects") == [
        (77777, "loose")
    ]


def test_the_snapshot_is_of_one_moment_while_others_write(postgres, tmp_path):
    name, stop = postgres.create("CREATE TABLE a (n int); CREATE TABLE z (n int)"), threading.Event()
    postgres.run(name, "INSERT INTO a SELECT generate_series(1, 5000); INSERT INTO z TABLE a")

    def write():
        with closing(postgres.connect(name)) as connection:
            while not stop.is_set():
                connection.cursor().execute("INSERT INTO a VALUES (0); INSERT INTO z VALUES (0)")

    (writer := threading.Thread(target=write)).start()
    try:
        _, done = export(postgres.url(name), tmp_path / "sip")
    finally:
        stop.set()
        writer.join()
    assert done.tables[0].digest == done.tables[1].digest
    assert done.tables[0].rows < postgres.run(name, "SELECT count(*) FROM a")[0][0]


def test_a_writer_that_alters_a_value_fails_the_proof(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(column_types, "_BOOLEAN", replace(column_types._BOOLEAN, written=lambda _: "true"))
    with pytest.raises(Refused, match="differs from the source"):
        export(postgres.url(postgres.create("CREATE TABLE t AS SELECT false AS b")), tmp_path / "sip")


def test_rows_that_the_user_may_not_read_refuse_it_unless_a_part_is_asked_for(postgres, tmp_path):
    name = postgres.create(
        """CREATE USER clerk PASSWORD 'clerks'; CREATE TABLE closed AS SELECT 1 AS n;
        CREATE TABLE some_rows AS SELECT generate_series(1, 5) AS n; GRANT SELECT ON some_rows TO clerk;
        ALTER TABLE some_rows ENABLE ROW LEVEL SECURITY; CREATE POLICY low ON some_rows USING (n < 3);
        SELECT lo_from_bytea(0, 'private')"""
    )
    url = postgres.url(name, "clerk", "clerks")
    with pytest.raises(Refused, match=r"(?s)closed.*some_rows.*large objects.*--partial"):
        export(url, tmp_path / "whole")
    _, done = export(url, tmp_path / "part", partial=True)
    assert [(table.name, table.rows) for table in done.tables] == [("some_rows", 2)]
    assert warned(done, "rows-withheld") == {"closed", "some_rows", "large objects"}


@pytest.mark.parametrize(("encoding", "kept"), [("LATIN1", "é"), ("SQL_ASCII", b"\xe9")])
def test_text_in_another_encoding_is_converted_or_kept_as_bytes(postgres, tmp_path, encoding, kept):
    name = postgres.create(
        r"CREATE TABLE t AS SELECT E'\xe9'::text AS c", f"TEMPLATE template0 ENCODING {encoding}"
    )
    path, done = export(postgres.url(name), tmp_path / "sip")
    restore(path, f"sqlite:///{tmp_path}/copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT c FROM t").fetchall() == [(kept,)]
    assert bool(done.warnings) == isinstance(kept, bytes)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("numeric(5,-2)", "1200"),
        ("numeric(3,5)", "0.001"),
        ("float4", "1e-45"),
        ("float8", "'-0'"),
        ("varchar(3)", "'a  '"),
        ("varchar", r"E'\uffff\u0085'"),
        ('"char"', "'x'"),
        ("varchar(2)[]", "'{a,NULL}'"),
        ("time(0)", "'10:00:00'"),
        ("timestamp(0)", "'2000-01-01'"),
        ("timestamptz", "'1850-01-01 00:00+00:19:32'"),
        ("interval day to second(2)", "'1 day 2.5 s'"),
        ("oid", "4294967295"),
        ("recent", "'2020-01-01'"),
        ("citext", "'Aa'"),
        ("hstore", "'a=>1'"),
        ("tsvector", "'a:1 b'"),
    ],
)
def test_rare_types_and_values_come_back(postgres, tmp_path, kind, value):
    extension = f"CREATE EXTENSION {kind};" if kind in ("citext", "hstore") else ""
    name = postgres.create(
        f"""{extension} CREATE DOMAIN day AS date; CREATE DOMAIN recent AS day CHECK (VALUE > '2000-01-01');
        CREATE TABLE t (c {kind}); INSERT INTO t VALUES ({value}), (NULL)"""
    )
    restore(export(postgres.url(name), tmp_path / "sip")[0], postgres.url(copy := postgres.create()))
    assert postgres.run(copy, "SELECT c::text FROM t") == postgres.run(name, "SELECT c::text FROM t")


def test_columns_that_shared_a_sequence_go_on_sharing_it(postgres, tmp_path):
    name = postgres.create(
        """CREATE TABLE item (id serial PRIMARY KEY); CREATE TABLE map (scale int) INHERITS (item);
        INSERT INTO item DEFAULT VALUES; INSERT INTO map (scale) VALUES (1), (2)"""
    )
    restore(export(postgres.url(name), tmp_path / "sip")[0], postgres.url(copy := postgres.create()))
    adding = [f"INSERT INTO {table} DEFAULT VALUES RETURNING id" for table in ("item", "map")]
    assert [postgres.run(copy, each) for each in adding] == [[(4,)], [(5,)]]
