"""What finds what. Each case goes through PostgreSQL, and through the highlighter, which must agree."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import text

from daitss.catalog.search import matching, vocabularies
from daitss.fulltext import passages
from daitss.fulltext.query import parse
from daitss.fulltext.snippets import Highlighter
from daitss.model import UsageError


def marked(site, written, typed, as_text=False):
    """The words that a search for one term marks, or None if it does not find the text."""
    query = parse(typed)
    [term] = query.wanted
    cut = list(passages.of_pages([(1, [written])]) if as_text else passages.of_labelled([("title", written)]))
    has = text("SELECT CAST(:words AS tsvector) @@ CAST(:asked AS tsquery)")
    with site.archive.transaction() as session:
        own = [
            each
            for each in cut
            if session.scalar(has, {"words": each.words, "asked": matching.tsquery(term)})
        ]
        keys = " ".join(f"'d{key}'" for each in cut for key in each.keys)
        assert not own or session.scalar(
            has, {"words": keys, "asked": vocabularies.question(query, False, None)}
        )
    if not own:
        return None
    [(_, snippet)] = Highlighter([term]).snippets(own[0].parts, 1)
    return next(piece for piece, is_marked in snippet.pieces if is_marked)


@pytest.mark.parametrize(
    ("written", "typed", "expected"),
    [
        ("Le Café de Flore", "CAFE", "Café"),
        (unicodedata.normalize("NFD", "Le Café"), "café", "Café"),
        ("The cafe", unicodedata.normalize("NFD", "café"), "cafe"),
        ("Die große Straße hinab", "strasse", "Straße"),
        ("Straße in Tromsø", "tromso", "Tromsø"),
        ("Łódź", "lodz", "Łódź"),
        ("An oﬃce œuvre", '"office oeuvre"', "oﬃce œuvre"),
        ("ＡＢＣ１２３", "abc123", "ＡＢＣ１２３"),
        ("İstanbul, Diyarbakır", "diyarbakir", "Diyarbakır"),
        ("ΟΔΥΣΣΕΎΣ", "οδυσσευς", "ΟΔΥΣΣΕΎΣ"),
        ("Ёлка", "елка", "Ёлка"),
        ("مَكْتَبَة الإسكندرية", "مكتبة", "مَكْتَبَة"),
        ("שָׁלוֹם", "שלום", "שָׁלוֹם"),
        ("Việt Nam, Đà Nẵng", '"da nang"', "Đà Nẵng"),
        ("हिन्दी साहित्य", "साहित्य", "साहित्य"),
        ("Photographs of the harbour", "photo", "Photographs"),
        ("Photographs", '"photo"', None),
        ("Photographs", "graphs", None),
        ("Library", "li", None),
        ("Library", "li*", "Library"),
        ("The river survey", "“river survey”", "river survey"),
        ("A survey of the river", '"river survey"', None),
        ("doi:10.1000/xyz.182", "10.1000/XYZ.182", "10.1000/xyz.182"),
        ("MS 12/3", '"ms 12/4"', None),
        ("ISBN 978-0-306-40615-7", "9780306406157", "978-0-306-40615-7"),
        ("Box 12", "1-2", None),
        ("annual_report-1998.pdf", "report", "report"),
        ("annual_report-1998.pdf", "annual_report-1998.pdf", "annual_report-1998.pdf"),
        ("AnnualReport1998.pdf", "1998", "1998"),
        ("Flann O’Brien", "o'brien", "O’Brien"),
        ("Flann O’Brien", "obrien", "O’Brien"),
        ("An email", "e-mail", "email"),
        ("北京大学图书馆藏书", "图书馆", "图书馆"),
        ("北京大学图书馆藏书", "京", "京"),
        ("北京大学图书馆", "馆", "馆"),
        ("北京大学图书馆", "北大", None),
        ("東京。都", "京都", None),
        ("平成10年のPDF資料", "10年のpdf", "10年のPDF"),
        ("デジタルアーカイブ", "ｱｰｶｲﾌﾞ", "アーカイブ"),
        ("がっこう", "かっこう", None),
        ("ジョン・スミス", "ジョン・スミス", "ジョン・スミス"),
        ("국립중앙도서관에서", "도서관", "도서관"),
        ("หอสมุดแห่งชาติ", "สมุด", "สมุด"),
    ],
)
def test_a_description_is_found_as_people_type_it(site, written, typed, expected):
    assert marked(site, written, typed) == expected


@pytest.mark.parametrize(
    ("written", "typed", "expected"),
    [
        ("the preser-\r\nvation of maps", '"the preservation of"', "the preservation of"),
        ("a well-\nknown map", "known", "known"),
        ("a well-\nknown map", "well-known", "wellknown"),
        ("Anglo-\nSaxon", '"anglo saxon"', "Anglo-Saxon"),
        ("图 书\n馆", "图书馆", "图 书 馆"),
        ("0," * 1500 + "7", '"0 0 7"', "0,0,7"),
    ],
)
def test_text_is_found_across_the_ends_of_lines(site, written, typed, expected):
    assert marked(site, written, typed, as_text=True) == expected


def test_no_phrase_is_lost_where_a_long_text_is_cut(site):
    words = [f"w{number}" for number in range(3000)]
    cut = [
        each.parts[0][1]
        for each in passages.of_pages([(1, [" ".join(words[:2000])]), (2, [" ".join(words[2000:])])])
    ]
    assert len(cut) > 3
    assert all(any(" ".join(words[at : at + 8]) in each for each in cut) for at in range(len(words)))


def test_the_last_of_many_like_names_is_found_whole(site):
    cut = list(passages.of_labelled((str(number), f"{number}.tif") for number in range(400)))
    has = text("SELECT CAST(:words AS tsvector) @@ CAST('399 <-> tif' AS tsquery)")
    with site.archive.transaction() as session:
        assert any(session.scalar(has, {"words": each.words}) for each in cut)


@given(st.text(st.characters() | st.sampled_from("\0\ud800'\\:*& -图ｶﾞß"), max_size=40))
def test_any_text_is_found_by_itself(_shared_site, written):
    typed = '"' + "".join(each for each in written if each not in '"“”„‟«»「」『』＂') + '"'
    if parse(typed).wanted:
        assert marked(_shared_site, typed, typed)


def test_a_query_that_is_too_long_is_refused():
    with pytest.raises(UsageError, match="fewer words"):
        parse("word " * 101)
