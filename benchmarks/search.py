"""How long a search takes, in the console, with 300,000 packages that all have text.

`DAITSS_BENCH_PACKAGES=30000 make bench ARGS=search` takes a tenth of the time.
"""

import os
import random
import statistics
import time
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import httpx
from sqlalchemy import insert, text

from daitss.access.accounts import accounts
from daitss.access.actor import Actor, Right, actor_for
from daitss.access.auth import sessions
from daitss.archive import Archive
from daitss.catalog.accounts import Person
from daitss.catalog.collections import units
from daitss.catalog.search import entries, tables, vocabularies
from daitss.catalog.search.vocabularies import Owner
from daitss.daemon.control import describe
from daitss.fulltext.passages import of_pages
from daitss.model.hierarchy import Unit
from daitss.web.cookies import SESSION

from .archives import Row, fill_catalog, running_archive, vacuum

PACKAGES = int(os.environ.get("DAITSS_BENCH_PACKAGES", 300_000))
_WORDS_EACH, _BOOK_PAGES, _WORDS_ON_A_PAGE = 60, 200, 300
_ONE_BOOK_IN, _ONE_CHINESE_IN = 3000, 10
_VISITS = 7

_SYLLABLES = [consonant + vowel for consonant in "bcdfglmnprstv" for vowel in "aeiou"]
_COMMONEST = ["the", "of", "and", "river", "survey", "council", "café"]
_WORDS = _COMMONEST + ["".join(random.Random(n).choices(_SYLLABLES, k=2 + n % 3)) for n in range(100_000)]
_HAN = ["的", "图", "书", "馆", *map(chr, range(0x5000, 0x5C00))]
# As in any language, the nth word is about n times as rare as the first.
_ZIPF = list(accumulate(1 / rank for rank in range(1, len(_WORDS) + 1)))

_SEARCHES = {
    "a word that is nowhere": {"q": "zeppelin"},
    "a rare word, in the text of a long book": {"q": "lighthouse"},
    "a word in a fifth of the titles": {"q": "maps"},
    "a word in nearly every text": {"q": "the"},
    "a word without its accent": {"q": "cafe"},
    "a prefix of over a thousand words": {"q": "co*"},
    "a prefix": {"q": "photog"},
    "two common words that never meet": {"q": "maps letters"},
    "a word of the title and one of the text": {"q": "county12 council"},
    "a common phrase": {"q": '"river survey"'},
    "a phrase of common words that is nowhere": {"q": '"river maps"'},
    "a file's name": {"q": "page-1.tiff"},
    "OR and an exclusion": {"q": "maps -river OR theses -survey"},
    "one Chinese character": {"q": "图"},
    "three Chinese characters": {"q": "图书馆"},
    "a common word, page 20": {"q": "river", "page": "20"},
    "a common word in a collection": {"q": "river", "collection": "fonds"},
    "a common word, by format and date": {
        "q": "river",
        "format": "PDF",
        "since": "2000",
        "dated_until": "1950",
    },
    "a common word, in sound packages": {"q": "river", "condition": "sound"},
    "a common word, in damaged packages": {"q": "river", "condition": "damaged"},
}
_SMALL_ACCOUNT = """
INSERT INTO accounts (code) VALUES ('SMALL');
INSERT INTO collections (account, id) VALUES ('SMALL', 'fonds');
UPDATE packages SET account = 'SMALL', collection = 'fonds'
WHERE CAST(substr(ieid, 2, 8) AS integer) % 997 = 0 RETURNING ieid
"""
_ARRANGE = """
UPDATE packages SET collection = 'fonds' WHERE account = 'LIB0' AND ieid LIKE '%00\\_SYNTHE';
UPDATE copies SET damage = '[{"path": "x", "fault": "changed"}]'
WHERE store = 'copy-1' AND ieid LIKE '%500\\_SYNTHE';
UPDATE search_states SET first_year = 1800 + abs(hashtext(ieid)) % 220,
                         last_year = 1800 + abs(hashtext(ieid)) % 220;
"""


def _pages(number: int) -> list[tuple[int, list[str]]]:
    chance = random.Random(number)

    def words(count: int) -> str:
        return " ".join(chance.choices(_WORDS, cum_weights=_ZIPF, k=count))

    if number % _ONE_BOOK_IN == 0:
        return [
            *((page, [words(_WORDS_ON_A_PAGE)]) for page in range(1, _BOOK_PAGES)),
            (_BOOK_PAGES, ["lighthouse"]),
        ]
    if chance.randrange(_ONE_CHINESE_IN) == 0:
        return [(1, ["".join(chance.choices(_HAN, cum_weights=_ZIPF[: len(_HAN)], k=2 * _WORDS_EACH))])]
    return [(1, [words(_WORDS_EACH)])]


def fill(archive: Archive) -> None:
    """The text is cut and entered by the archive's own code, but many packages at a time."""
    [by_key] = (index for index in tables.vocabularies.indexes if index.name == "search_vocabularies_by_key")
    with archive.transaction() as session:
        by_key.drop(session)  # It is much quicker to build at the end.
    fill_catalog(archive, PACKAGES, files_each=3)
    with archive.transaction() as session:
        units.save(session, "LIB0", [Unit("fonds", "A fonds")])
        entries.describe(session, list(session.scalars(text(_SMALL_ACCOUNT))))
        session.execute(text(_ARRANGE))
        owners = [Owner(*row) for row in session.execute(text("SELECT ieid, account, time FROM packages"))]
    for start in range(0, len(owners), 1000):
        cut = {owner: list(of_pages(_pages(int(owner.ieid[1:9])))) for owner in owners[start : start + 1000]}
        rows = [
            {
                "ieid": owner.ieid,
                "kind": "text",
                "file": "0",
                "page": p.page,
                "parts": p.parts,
                "words": p.words,
            }
            for owner, own in cut.items()
            for p in own
        ]
        with archive.transaction() as session:
            session.execute(insert(tables.passages), rows)
            keys = {owner: {key for each in own for key in each.keys} for owner, own in cut.items()}
            vocabularies.add_contained(session, keys)
    with archive.transaction() as session:
        session.execute(text("SET LOCAL maintenance_work_mem = '512MB'"))
        by_key.create(session)
    vacuum(archive)
    local = Actor(archive, Person("benchmark", True, {}), "command line")
    accounts.add_person(local, "operator@example.org", operator=True)
    for name, account in (("large", "LIB0"), ("small", "SMALL")):
        accounts.add_person(local, f"{name}@example.org", account=account, may=[Right.DISSEMINATE])


def _milliseconds(client: httpx.Client, query: dict[str, str]) -> float:
    start = time.perf_counter()
    client.get("/packages", params=query).raise_for_status()
    return 1000 * (time.perf_counter() - start)


def measure(archive: Archive) -> Iterator[Row]:
    supervisor = describe(archive.home)
    assert supervisor and supervisor.url
    operator, large, small = (
        httpx.Client(
            base_url=supervisor.url,
            cookies={SESSION: sessions.begin(actor_for(archive, f"{role}@example.org", "web"))},
            timeout=120,
            trust_env=False,
        )
        for role in ("operator", "large", "small")
    )
    with operator, large, small:
        for name, query in _SEARCHES.items():
            times = (
                statistics.median(_milliseconds(client, query) for _ in range(_VISITS))
                for client in (operator, large, small)
            )
            measured = "{:.0f} ms for an operator, {:.0f} for a large account, {:.0f} for a small one".format(
                *times
            )
            yield f"Search of {PACKAGES:,} packages: {name}", measured, "under 200 ms"


def run(scratch: Path) -> Iterator[Row]:
    with running_archive(scratch) as archive:
        fill(archive)
        yield from measure(archive)
