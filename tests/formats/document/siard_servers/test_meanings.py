"""A view that is restored gives the answer that it gave, or is named in a warning."""

import pytest

from tests.support.databases import export, restore, warned

FINES = """
CREATE SCHEMA "A b"; CREATE TYPE "A b".level AS ENUM ('low', 'medium', 'it''s high');
CREATE DOMAIN grade AS "A b".level; CREATE EXTENSION citext;
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE fine (l "A b".level DEFAULT 'low' CHECK (l >= 'low'), g grade, ls "A b".level[],
    word text COLLATE "und-x-icu", tag varchar(5) COLLATE caseless, mail citext, plain text, n int);
INSERT INTO fine VALUES ('medium', 'medium', '{medium}', 'B', 'X', 'B', 'B', 1),
    ('it''s high', 'it''s high', '{it''s high}', 'a', 'x', 'a', 'a', 2);
CREATE TABLE loan (id serial CHECK (id > 0), CHECK (id < 2) NO INHERIT);
CREATE TABLE old_loan (why text) INHERITS (loan); CREATE TABLE older () INHERITS (old_loan);
INSERT INTO loan VALUES (1); INSERT INTO old_loan VALUES (2); INSERT INTO older VALUES (3);
CREATE VIEW worst AS SELECT max(l) AS l, max(ls) AS ls FROM fine WHERE l > 'low';
CREATE VIEW graded AS SELECT n FROM fine ORDER BY g;
CREATE VIEW words AS SELECT min(word), count(DISTINCT tag) FROM fine;
CREATE VIEW loans AS SELECT count(*), (SELECT count(*) FROM ONLY loan) AS own FROM loan;
CREATE VIEW mails AS SELECT mail FROM fine ORDER BY mail; CREATE VIEW one_mail AS SELECT * FROM mails LIMIT 1;
CREATE VIEW plainest AS SELECT min(plain) FROM fine; CREATE VIEW total AS SELECT sum(n) FROM fine;
"""


@pytest.fixture(scope="module")
def fines(postgres, tmp_path_factory):
    name = postgres.create(FINES)
    return name, export(postgres.url(name), tmp_path_factory.mktemp("fines") / "sip")[0]


def test_enumerations_collations_and_inheritance_come_back(postgres, fines):
    done = restore(fines[1], postgres.url(copy := postgres.create()))
    assert warned(done, "not-restored") == {"g", "mail"}
    assert warned(done, "may-differ") == {"mails", "one_mail"}
    answers = {
        "worst": [("it's high", '{"it\'s high"}')],
        "graded": [(1,), (2,)],
        "words": [("a", 1)],
        "loans": [(3, 1)],
    }
    for view, rows in answers.items():
        assert postgres.run(copy, f"TABLE {view}") == postgres.run(fines[0], f"TABLE {view}") == rows
    assert postgres.run(copy, "INSERT INTO fine DEFAULT VALUES RETURNING l") == [("low",)]


def test_another_locale_puts_the_views_of_plain_text_in_doubt(postgres, fines):
    copy = postgres.create(options="TEMPLATE template0 LOCALE 'C.UTF-8'")
    assert warned(restore(fines[1], postgres.url(copy)), "may-differ") == {"mails", "one_mail", "plainest"}


def test_in_sqlite_each_such_view_is_named(fines, tmp_path):
    done = restore(fines[1], f"sqlite:///{tmp_path}/copy.db")
    named = warned(done, "may-differ") | warned(done, "not-restored")
    assert named >= {"worst", "graded", "words", "loans", "mails", "one_mail"} and "total" not in named
