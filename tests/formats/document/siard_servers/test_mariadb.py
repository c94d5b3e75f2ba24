"""From a real MariaDB to SIARD, and from that into PostgreSQL and SQLite."""

import sqlite3
import threading
from contextlib import closing
from datetime import UTC, date, datetime, time
from decimal import Decimal

import psycopg2
import pytest

from daitss.model import Refused
from tests.support.commands import daitss, records
from tests.support.databases import export, restore, warned

SHOP = r"""
SET sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+02:00';
CREATE TABLE Maker (id int AUTO_INCREMENT PRIMARY KEY,
    Name varchar(20) CHARSET latin1 NOT NULL UNIQUE) COMMENT 'Who';
CREATE TABLE `it``em %s` (
    id int PRIMARY KEY, maker int, note text COMMENT 'Say CHECK (it)', label varchar(9) DEFAULT 'it''s',
    price decimal(6,2) CHECK (price >= 0), twice int AS (id * 2), hidden int INVISIBLE DEFAULT 5, KEY (label),
    CONSTRAINT made FOREIGN KEY (maker) REFERENCES Maker (id) ON DELETE SET NULL,
        CONSTRAINT small CHECK (id < 99));
INSERT INTO Maker (Name) VALUES ('Zoë €');
INSERT INTO `it``em %s` (id, maker, note, price) VALUES (1, 1, 'a\r\n  😀\\', 1.5), (2, NULL, '', NULL);
CREATE VIEW named AS SELECT m.Name, ifnull(i.price, 0) AS price FROM Maker m JOIN `it``em %s` i
    ON i.maker = m.id;
CREATE VIEW paired AS SELECT a.id FROM Maker a, Maker b WHERE a.id = b.id;
CREATE TABLE plain (f float, g float, d double, day date, t time(2), dt datetime(6), ts timestamp NULL,
    raw varbinary(4), c char(3), yes boolean);
INSERT INTO plain VALUES
    (0.1, 16777216, 1e300, '2020-02-29', '01:02:03.5', '1000-01-01 00:00:00.000001',
        '2020-06-01 12:00', x'00ff', 'a', 1);
INSERT INTO plain () VALUES ();
CREATE TABLE odd (big bigint unsigned, padded int(5) zerofill, bits bit(9), y year,
    e enum('a','b'), s set('x','y'),
    spot point, u uuid, zero date NOT NULL, leap datetime, never timestamp NULL, span time,
        bad varchar(2) CHARSET cp1250);
INSERT INTO odd VALUES (18446744073709551615, 42, 257, 1999, 'b', 'x,y', point(1, 2),
    '123e4567-e89b-12d3-a456-426614174000', '0000-00-00', '2021-02-31 10:00', 0, '-100:00:00', x'81');
CREATE TABLE old (n int, zero text) ENGINE MyISAM; INSERT INTO old VALUES (1, 'a\0b');
CREATE TABLE versioned (id int PRIMARY KEY) WITH SYSTEM VERSIONING; INSERT INTO versioned VALUES (1);
CREATE SEQUENCE tickets;
CREATE TRIGGER tidy BEFORE INSERT ON Maker FOR EACH ROW SET NEW.Name = trim(NEW.Name);
CREATE FUNCTION one() RETURNS int RETURN 1;
CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DO SELECT 1
"""


@pytest.fixture(scope="module")
def shop(mariadb, tmp_path_factory):
    return export(mariadb.url(mariadb.create(SHOP)), tmp_path_factory.mktemp("shop") / "sip")


def test_the_file_is_valid_and_all_that_it_cannot_carry_is_named(shop):
    path, done = shop
    (verdict,) = records(daitss("inspect", path, "--json"))
    assert (verdict["status"], verdict["findings"]) == ("valid", [])
    odd = {"big", "padded", "bits", "y", "e", "s", "spot", "u", "zero", "leap", "never", "span", "bad"}
    assert warned(done, "type-changed") == odd
    assert warned(done, "not-carried") == {"it`em %s", "versioned", "tickets", "nightly"}
    assert warned(done, "no-transactions") == {"old"}


def test_it_loads_into_postgresql(postgres, shop):
    done = restore(shop[0], postgres.url(copy := postgres.create()))
    assert warned(done, "not-restored") == {"tidy", "one"}
    assert postgres.run(copy, "SELECT * FROM named") == [("Zoë €", Decimal("1.50"))]
    assert postgres.run(copy, 'SELECT note, twice, hidden FROM "it`em %s"') == [
        ("a\r\n  😀\\", 2, 5),
        ("", 4, 5),
    ]
    assert postgres.run(copy, "SELECT f, g, d, day, t, dt, ts, raw::text, yes FROM plain")[0] == (
        *(0.1, 16777216, 1e300, date(2020, 2, 29), time(1, 2, 3, 500000)),
        *(
            datetime.fromisoformat("1000-01-01 00:00:00.000001"),
            datetime(2020, 6, 1, 10, tzinfo=UTC),
            "\\x00ff",
            1,
        ),
    )
    assert postgres.run(copy, "SELECT big, padded, bits, s, zero, leap, span, bad::text FROM odd") == [
        (2**64 - 1, 42, 257, "x,y", "0000-00-00", "2021-02-31 10:00:00", "-100:00:00", "\\x81")
    ]
    assert postgres.run(copy, "SELECT zero::text FROM old") == [("\\x610062",)]
    assert postgres.run(copy, """INSERT INTO "Maker" ("Name") VALUES ('x') RETURNING id""") == [(2,)]
    for broken in ("maker = 7", "price = -1", "id = id + 100", "id = 1"):
        with pytest.raises(psycopg2.IntegrityError):
            postgres.run(copy, f'UPDATE "it`em %s" SET {broken}')


def test_a_view_reads_the_right_one_of_two_tables_that_differ_only_in_case(mariadb, tmp_path):
    name = mariadb.create(
        "CREATE TABLE T AS SELECT 1 AS n; CREATE TABLE t AS SELECT 2 AS n;"
        "CREATE VIEW v AS SELECT n FROM T UNION ALL SELECT n + 10 FROM t"
    )
    done = restore(export(mariadb.url(name), tmp_path / "sip")[0], f"sqlite:///{tmp_path}/copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert (copy.execute("SELECT * FROM v").fetchall(), warned(done, "renamed")) == ([(1,), (12,)], {"t"})


def test_it_loads_into_sqlite(shop, tmp_path):
    assert restore(shop[0], f"sqlite:///{tmp_path}/copy.db").views == 2
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT * FROM named, old").fetchall() == [("Zoë €", 1.5, 1, "a\0b")]
        assert copy.execute("SELECT big FROM odd").fetchall() == [("18446744073709551615",)]


@pytest.mark.parametrize("key", ["PRIMARY KEY", ""])
def test_large_values_are_read_in_blocks(mariadb, tmp_path, key):
    name = mariadb.create(
        f"""CREATE TABLE big (n varchar(3) {key}, words longtext, data longblob);
        INSERT INTO big VALUES ('a''', repeat('é😀a', 1300000), repeat(x'00ff01', 3000000)),
            ('b', 'b', NULL)"""
    )
    path, _ = export(mariadb.url(name), tmp_path / "sip")
    restore(path, f"sqlite:///{tmp_path}/copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        found = copy.execute("SELECT words, data FROM big").fetchall()
    assert found == [("é😀a" * 1300000, b"\x00\xff\x01" * 3000000), ("b", None)]


@pytest.mark.parametrize("engine", ["InnoDB", "MyISAM"])
def test_the_snapshot_is_of_one_moment_while_others_write(mariadb, tmp_path, engine):
    name = mariadb.create(
        f"CREATE TABLE a AS SELECT seq FROM seq_1_to_5000; CREATE TABLE z ENGINE {engine} SELECT * FROM a"
    )
    stop = threading.Event()

    def write():
        with closing(mariadb.connect(name)) as connection:
            while not stop.is_set():
                connection.query("INSERT INTO a VALUES (0)")
                connection.query("INSERT INTO z VALUES (0)")

    (writer := threading.Thread(target=write)).start()
    try:
        _, done = export(mariadb.url(name), tmp_path / "sip")
    finally:
        stop.set()
        writer.join()
    assert done.tables[0].rows - done.tables[1].rows in (0, 1)
    assert done.tables[0].rows < mariadb.run(name, "SELECT count(*) FROM a")[0][0]


def test_a_user_who_may_only_select_gets_the_keys_and_is_told_what_is_unseen(mariadb, postgres, tmp_path):
    name = mariadb.create(SHOP)
    mariadb.run(
        name,
        f"CREATE USER reader@localhost IDENTIFIED BY 'reads'; GRANT SELECT ON {name}.* TO reader@localhost",
    )
    path, done = export(mariadb.url(name, "reader", "reads"), tmp_path / "sip")
    messages = " ".join(each.message for each in done.warnings)
    assert all(words in messages for words in ("Grant SHOW VIEW", "Grant LOCK TABLES", "lacks TRIGGER"))
    restore(path, postgres.url(copy := postgres.create()))
    assert postgres.run(
        copy, "SELECT count(*) FROM pg_constraint WHERE conname IN ('made', 'small', 'price')"
    ) == [(3,)]


def test_a_column_that_the_user_may_not_read_refuses_it(mariadb, tmp_path):
    name = mariadb.create(
        "CREATE TABLE t (a int, b int); CREATE USER part@localhost; GRANT SELECT (a) ON t TO part@localhost"
    )
    with pytest.raises(Refused, match="--partial"):
        export(mariadb.url(name, "part", ""), tmp_path / "sip")


def test_a_user_who_may_not_see_every_table_is_refused_and_one_with_a_role_is_not(mariadb, tmp_path):
    name = mariadb.create(
        "CREATE TABLE a (n int); CREATE TABLE b (n int); CREATE USER few@localhost;"
        "GRANT SELECT ON a TO few@localhost"
    )
    url = mariadb.url(name, "few", "")
    with pytest.raises(Refused, match=r"(?s)lacks SELECT.*--partial"):
        export(url, tmp_path / "whole")
    assert warned(export(url, tmp_path / "part", partial=True)[1], "rows-withheld") == {name}
    mariadb.run(
        name,
        f"CREATE ROLE readers; GRANT SELECT ON {name}.* TO readers; GRANT readers TO few@localhost;"
        "SET DEFAULT ROLE readers FOR few@localhost",
    )
    assert len(export(url, tmp_path / "role")[1].tables) == 2


def test_an_unsigned_bigint_goes_on_numbering(mariadb, postgres, tmp_path):
    name = mariadb.create(
        "CREATE TABLE t (id bigint unsigned AUTO_INCREMENT PRIMARY KEY, n int DEFAULT 3);"
        "INSERT INTO t VALUES (41, 1)"
    )
    path, adding = export(mariadb.url(name), tmp_path / "sip")[0], "INSERT INTO t DEFAULT VALUES RETURNING *"
    assert restore(path, postgres.url(copy := postgres.create())).warnings == ()
    assert restore(path, f"sqlite:///{tmp_path}/copy.db").warnings == ()
    with closing(sqlite3.connect(tmp_path / "copy.db")) as file:
        assert postgres.run(copy, adding) == file.execute(adding).fetchall() == [(42, 3)]


def test_references_that_the_source_matched_loosely_are_not_called_broken(mariadb, postgres, tmp_path):
    name = mariadb.create(
        """CREATE TABLE branch (code varchar(9) PRIMARY KEY); INSERT INTO branch VALUES ('CAFE');
        CREATE TABLE loose (code varchar(9), FOREIGN KEY (code) REFERENCES branch (code));
        CREATE TABLE broken (code varchar(9), FOREIGN KEY (code) REFERENCES branch (code));
        INSERT INTO loose VALUES ('café'), ('CAFE '), ('CAFE'), (NULL);
        SET foreign_key_checks = 0; INSERT INTO broken VALUES ('gone')"""
    )
    path, _ = export(mariadb.url(name), tmp_path / "sip")
    for url in (postgres.url(postgres.create()), f"sqlite:///{tmp_path}/copy.db"):
        found = {(each.code, each.file, each.message[0]) for each in restore(path, url).warnings}
        assert found == {
            ("stricter-comparison", f"{name}.loose", "2"),
            ("broken-references", f"{name}.broken", "1"),
        }
