from datetime import date, timedelta
from unittest import mock
from zipfile import ZipFile

import pytest

from daitss.access.accounts import accounts
from daitss.access.holdings import search
from daitss.access.requests import requests
from daitss.access.stores import recovery
from daitss.catalog.holdings.search import Order, Selection
from daitss.catalog.search import matching, vocabularies
from daitss.config.policy import Policy
from daitss.examine.extraction import Extractors
from daitss.workflows.recovery import backup
from daitss.workflows.search import indexing
from tests.formats.document import office_samples
from tests.support import toys
from tests.support.eager_site import call
from tests.support.sips import write_files
from tests.support.texts import found, hits, index, pdf_of

UNRULY = """
import os, time
from daitss.plugin import TextExtractor

class Unruly(TextExtractor):
    formats = ("Text",)

    def extract(self, path):
        said = path.read_text()
        if "crash" in said:
            os.abort()
        if "hang" in said:
            time.sleep(600)
        yield said
        if "raise" in said:
            raise ValueError(said)
"""


def anywhere(site, word):
    """Whether any table of the index still has it."""
    tables = ("search_passages", "search_vocabularies", "search_extractions")
    return any(
        site.sql(f"SELECT 1 FROM {name} t WHERE t::text ILIKE :word", word=f"%{word}%") for name in tables
    )


def gaps(site):
    return {each.path: each.reason for each in search.gaps_of(site.actor, Selection())}


def test_a_command_finds_a_word_on_a_late_page_with_no_daemon(eager_site):
    pages = [f"Ordinary page {number}" for number in range(1, 300)]
    files = {"annual_report-1998.pdf": pdf_of(*pages, "The <b> lighthouse café")}
    ieid = eager_site.archived(eager_site.account, files, title="Harbour board")
    assert found(eager_site.actor, "harb report") == [ieid] and found(eager_site.actor, "lighthouse") == []
    assert "Not yet wholly searched" in call(eager_site, "list", "--text=lighthouse", "--no-wait").stderr

    [hit] = eager_site.records("list", "--text", "lighth CAFE")

    [match] = hit["matches"]
    assert (hit["ieid"], match["in"], match["file"], match["page"]) == (ieid, "text", *files, 300)
    assert [match["snippet"][slice(*mark)] for mark in match["marks"]] == ["lighthouse", "café"]
    assert "annual_report-1998.pdf, page 300: " in call(eager_site, "list", "--text=lighthouse").stdout
    assert not list(eager_site.archive.home.work.glob("*.text.*"))


@pytest.mark.parametrize("few", [2000, 1], ids=["by the index", "by a walk"])
def test_words_are_combined_over_the_whole_package(eager_site, monkeypatch, few):
    monkeypatch.setattr(matching, "_FEW", few)
    actor, account = eager_site.actor, eager_site.account
    maps = eager_site.archived(account, {"a.txt": b"river survey", "b.txt": b"draft"}, title="Maps")
    charts = eager_site.archived(account, {"a.txt": b"survey river, with maps"}, title="Charts")
    eager_site.finished(requests.correct_description(actor, maps, {}, [("date", "1950/1959")]))
    index(eager_site)

    for words, expected in {
        "maps": [charts, maps],
        "maps river draft": [maps],
        '"river survey"': [maps],
        "maps -draft": [charts],
        'maps -"survey river"': [maps],
        "maps -dra": [charts, maps],
        "draft or charts": [charts, maps],
        "draft charts OR nothing": [],
        '"maps river"': [],
        charts[:-2].lower(): [charts],
        "?!": [],
    }.items():
        assert found(actor, words) == expected, words
    assert found(actor, "maps", order=Order.BEST) == [maps, charts]
    assert (
        found(actor, "maps", dated=(1955, None)) == [maps] and found(actor, "maps", dated=(None, 1949)) == []
    )
    assert found(actor, "maps", format="PDF") == []
    pages = [search.page_of_hits(actor, Selection(text="maps"), at, 1, None, Order.BEST) for at in range(3)]
    assert [hit.holding.ieid for page in pages for hit in page] == [maps, charts]


def test_a_package_with_more_words_than_a_row_holds_is_found_by_any_two(eager_site, monkeypatch):
    monkeypatch.setattr(vocabularies, "_ROW_BYTES", 2000)
    words = " ".join(f"w{number}x" for number in range(2000))
    ieid = eager_site.archived(eager_site.account, {"a.txt": f"aardvark {words} zebra".encode()}, title="Old")
    index(eager_site)
    eager_site.retitle(ieid, "Menagerie")

    assert len(eager_site.sql("SELECT 1 FROM search_vocabularies WHERE ieid = :ieid", ieid=ieid)) > 3
    for typed in ("aardvark zebra menagerie", '"w1999x zebra"', "nothing OR zebra AND w7x"):
        assert found(eager_site.actor, typed) == [ieid]
    assert found(eager_site.actor, "old") == found(eager_site.actor, "zebra nothing") == []


def test_text_is_only_for_those_who_may_read_it(eager_site):
    account = eager_site.account
    ieid = eager_site.archived(account, {"a.txt": b"diagnosis", "b.txt": b"weather"}, title="Casebook")
    index(eager_site)
    staff, reader = eager_site.person(account), eager_site.person(account, ["report"])
    trusted = eager_site.person(account, ["disseminate", "embargoed"])
    outsider = eager_site.person(eager_site.new_account())

    def can_tell(actor, word):
        """By a match, by a snippet beside another match, or by ruling the word out."""
        shown = any(
            word in each.snippet.text for hit in hits(actor, f"casebook OR {word}") for each in hit.matches
        )
        assert bool(found(actor, word)) == shown == (not found(actor, f"casebook -{word}"))
        return shown

    assert can_tell(staff, "diagnosis") and not can_tell(reader, "diagnosis")
    assert found(outsider, "diagnosis OR casebook") == []

    [file] = (each.id for each in eager_site.show(ieid).files if each.path == "a.txt")
    embargo = "INSERT INTO embargoes (ieid, file, last_day) VALUES (:ieid, :file, :day)"
    eager_site.sql(embargo, ieid=ieid, file="", day=date(2001, 1, 1))
    eager_site.sql(embargo, ieid=ieid, file=file, day=date(2001, 1, 1) + timedelta(days=99_999))
    assert not can_tell(staff, "diagnosis") and can_tell(staff, "weather")
    assert can_tell(trusted, "diagnosis") and can_tell(eager_site.actor, "diagnosis")


def test_an_account_turns_its_text_off_and_on(eager_site):
    ieid = eager_site.archived(eager_site.account, {"a.txt": b"diagnosis"}, title="Casebook")
    index(eager_site)

    accounts.set_policy(eager_site.actor, eager_site.account, Policy(index_text=False))
    assert not anywhere(eager_site, "diagnosis")
    index(eager_site)
    assert not anywhere(eager_site, "diagnosis") and found(eager_site.actor, "casebook") == [ieid]

    call(eager_site, "policy", "set", eager_site.account, "index_text", "true")
    index(eager_site)
    assert found(eager_site.actor, "diagnosis") == [ieid]


def test_a_new_version_reads_no_file_again(eager_site):
    ieid = eager_site.archived(eager_site.account, {"a.txt": b"diagnosis"})
    index(eager_site)
    eager_site.retitle(ieid, "Casebook")

    with mock.patch.object(Extractors, "passages", side_effect=AssertionError):
        index(eager_site)

    assert found(eager_site.actor, "casebook diagnosis") == [ieid]
    assert search.backlog_of(eager_site.actor, Selection()).waiting == 0


@pytest.mark.parametrize("is_under_way", [False, True])
def test_a_withdrawal_leaves_no_text(eager_site, is_under_way):
    index(eager_site)
    ieid = eager_site.archived(eager_site.account, {"patient.txt": b"diagnosis"})
    passages = Extractors.passages

    def withdrawn_meanwhile(*arguments):
        read = list(passages(*arguments))
        eager_site.withdraw(ieid)
        return read

    with mock.patch.object(Extractors, "passages", withdrawn_meanwhile if is_under_way else passages):
        index(eager_site)
    if not is_under_way:
        assert anywhere(eager_site, "diagnosis")
        eager_site.withdraw(ieid)

    assert not anywhere(eager_site, "diagnosis") and not anywhere(eager_site, "patient")
    assert found(eager_site.actor, ieid) == [ieid]


def test_a_file_that_defeats_its_extractor_costs_only_its_own_text(eager_site, tmp_path):
    files = {
        f"{number}.txt": word.encode() for number, word in enumerate(("crash", "hang", "raise", "sound"))
    }
    ieid = eager_site.archived(eager_site.account, files)
    eager_site.configure({"validation": {"seconds": 3}})
    eager_site.archive.sandbox.close()
    with toys.installed(
        tmp_path / "plugin", "unruly", UNRULY, "[daitss.extractors]\nunruly = unruly:Unruly\n"
    ):
        index(eager_site)
    eager_site.archive.sandbox.close()

    told = gaps(eager_site)
    assert "crashed" in told["0.txt"] and "did not finish" in told["1.txt"] and "ValueError" in told["2.txt"]
    assert "raise" not in told["2.txt"] and found(eager_site.actor, "raise sound") == [ieid]

    del eager_site.archive.extractors
    assert eager_site.records("index", "--retry") == [{"waiting": 0, "unread": 0}]
    assert found(eager_site.actor, "crash hang") == [ieid]


def test_stores_that_are_offline_put_it_off_and_a_lost_file_is_named(eager_site):
    index(eager_site)
    ieid = eager_site.archived(eager_site.account, {"a.txt": b"diagnosis", "b.txt": b"weather"})
    with eager_site.unmounted("copy-1"), eager_site.unmounted("copy-2"):
        index(eager_site)
    assert list(gaps(eager_site)) == [None] and search.backlog_of(eager_site.actor, Selection()).waiting == 1
    assert "copy-1" not in search.gaps_of(eager_site.person(eager_site.account), Selection())[0].reason

    eager_site.ruin(ieid, "v1/content/sip-files/b.txt")
    assert "No store has a sound copy" in call(eager_site, "index").stdout
    assert list(gaps(eager_site)) == ["b.txt"] and found(eager_site.actor, "diagnosis") == [ieid]


def test_the_index_is_in_no_backup_and_comes_back_after_a_restore_or_a_rebuild(eager_site):
    ieid = eager_site.archived(eager_site.account, {"a.txt": b"diagnosis"}, title="Casebook")
    index(eager_site)
    made = recovery.back_up(eager_site.actor)
    with ZipFile(made) as saved:
        assert not [name for name in saved.namelist() if "search" in name or b"diagnosis" in saved.read(name)]

    for recover in (lambda: recovery.restore(eager_site.actor, backup.read(made)), eager_site.new_database):
        recover()
        eager_site.rebuild()
        assert found(eager_site.actor, "casebook") == [ieid] and found(eager_site.actor, "diagnosis") == []
        index(eager_site)
        assert found(eager_site.actor, "diagnosis") == [ieid]


@office_samples.needs_libreoffice
def test_a_format_with_no_extractor_is_read_from_its_migrated_copy(eager_site):
    ieid = eager_site.archived(eager_site.account, {"letter.doc": office_samples.windows_write()})
    index(eager_site)

    [hit] = hits(eager_site.actor, '"grey heron"')
    assert (hit.holding.ieid, [each.path for each in hit.matches]) == (ieid, ["letter.doc"])


def test_an_update_reads_only_what_is_new_and_an_erasure_leaves_no_word(eager_site, tmp_path):
    files = {"kept.txt": b"weather", "replaced.txt": b"former", "patient.txt": b"diagnosis"}
    actor, ieid = eager_site.actor, eager_site.archived(eager_site.account, files)
    index(eager_site)

    call(eager_site, "ingest", write_files(tmp_path / "more", {"replaced.txt": b"latter"}), "--update", ieid)
    assert found(actor, "former") == [] and found(actor, "weather") == [ieid]
    with mock.patch.object(Extractors, "passages", autospec=True, side_effect=Extractors.passages) as read:
        index(eager_site)
    assert read.call_count == 1 and found(actor, "latter weather diagnosis") == [ieid]

    request = requests.request_withdrawal(eager_site.person(), ieid, "A complaint.", ["patient.txt"])
    assert eager_site.finished(requests.approve_withdrawal(eager_site.person(), request.id)).state == "done"
    assert not anywhere(eager_site, "diagnosis") and not anywhere(eager_site, "patient")
    index(eager_site)
    assert not anywhere(eager_site, "diagnosis") and found(actor, "latter weather") == [ieid]


def test_a_decade_or_a_shortened_range_spans_its_years(eager_site):
    actor = eager_site.actor
    ieid = eager_site.archived(eager_site.account, title="Maps")
    spans = dict.fromkeys(("ca. 1920s", "1920's", "[192-]", "192?"), (1920, 1929))
    for written, (first, last) in {**spans, "1920-35": (1920, 1935), "1905-11": (1905, 1905)}.items():
        eager_site.finished(requests.correct_description(actor, ieid, {}, [("date", written)]))
        years = (first - 1, first, (first + last) // 2, last, last + 1)
        fits = [found(actor, "maps", dated=(year, year)) for year in years]
        assert fits == [[], [ieid], [ieid], [ieid], []], written


def test_text_is_read_only_once_the_deposits_have_paused(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {"a.txt": b"lighthouse\n"})

    def is_due_after_a_round(last_job_ended):
        site.sql("UPDATE jobs SET finished = now() + CAST(:offset AS interval)", offset=last_job_ended)
        site.sql("UPDATE search_states SET due = now() WHERE due IS NOT NULL")
        indexing.in_background(site.archive)
        return site.sql("SELECT due IS NOT NULL FROM search_states WHERE ieid = :ieid", ieid=ieid)[0][0]

    assert is_due_after_a_round("1 minute")
    assert not is_due_after_a_round("-1 minute")
