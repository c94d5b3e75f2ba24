import pytest

from daitss.access.deposits import triage
from daitss.access.rights import statements
from daitss.daemon.watcher import Watcher
from tests.sip.archives import saved, zipped
from tests.support.eager_site import call
from tests.support.journals import elsevier, issue_in_parts, jats, md5sums, picture
from tests.support.sips import write_files
from tests.support.updating import content, folder_of

ISSUE = {"t101.xml": jats("t101", "t101f1"), "t101f1.png": picture(), "t102.xml": jats("t102")}


class Publisher:
    def __init__(self, site, **profile):
        self.site, self.account = site, site.new_account(profile={"journal_articles": True, **profile})

    def send(self, *paths, status=0):
        paths = [folder_of(self.site, each) if isinstance(each, dict) else each for each in paths]
        return self.site.records("ingest", *paths, "--account", self.account, status=status)

    def packages(self):
        listed = (each for each in self.site.records("list") if each["account"] == self.account)
        return {each["name"]: each for each in listed}


@pytest.fixture
def publisher(eager_site):
    return Publisher(eager_site)


def warned(site, ieid, code):
    [shown] = site.records("show", ieid)
    return [each["file"] for each in shown["warnings"] if each["code"] == code]


def test_each_article_is_a_package_in_its_issue(publisher, eager_site):
    first, second = publisher.send(ISSUE)
    assert content(eager_site, first["ieid"]) == {name: ISSUE[name] for name in ("t101.xml", "t101f1.png")}
    assert not {"replaces-nothing", "file-missing"} & {each["code"] for each in second["warnings"]}
    publisher.send({"t103.xml": jats("t103", issns=("0000-0019", "1234-5679"))})
    listed = eager_site.records("collection", "list")
    assert [(each["id"], each["parent"] or None) for each in listed] == [
        ("journal-of-tides", None),
        ("journal-of-tides-v7-i2", "journal-of-tides"),
    ]
    assert len(eager_site.records("list", "--collection", "journal-of-tides-v7-i2")) == 3


def test_the_same_doi_again_is_an_update_whatever_its_files_are_called(publisher, eager_site):
    ieids = [each["ieid"] for each in publisher.send(ISSUE)]
    assert [(each["ieid"], each["version"]) for each in publisher.send(ISSUE)] == [(one, 1) for one in ieids]
    corrected = jats("t101", "t101f1", title="Corrected", doi="10.5555/TIDES.T101")
    [again] = publisher.send({"xml/t101_v2.xml": corrected})
    assert (again["ieid"], again["version"]) == (ieids[0], 2)
    assert content(eager_site, ieids[0]) == {"xml/t101_v2.xml": corrected, "t101f1.png": picture()}
    assert "file-missing" not in [each["code"] for each in again["warnings"]]
    assert not warned(eager_site, ieids[0], "file-missing")
    assert sorted(each["title"] for each in publisher.packages().values()) == ["Corrected", "On t102"]


def test_archives_that_come_together_are_joined(publisher, eager_site, tmp_path):
    parts = [saved(tmp_path / f"i9.{kind}.zip", data) for kind, data in issue_in_parts().items()]
    (policy := tmp_path / "policy.toml").write_text("profile.journal_articles = true")
    assert len(eager_site.records("check", *parts, "--policy", policy)) == 2
    first, second = publisher.send(*parts)
    assert sorted(content(eager_site, first["ieid"])) == ["t101.pdf", "t101.xml", "t101f1.png"]
    assert (first["version"], second["version"]) == (1, 1)


def test_archives_that_are_dropped_together_are_joined(publisher, eager_site):
    eager_site.configure({"watch": {"settle_seconds": 0, "incomplete_seconds": 600}})
    folder, watcher = eager_site.home / "incoming" / publisher.account, Watcher()
    parts = {f"i9.{kind}.zip": data for kind, data in issue_in_parts().items()}
    for some in (["i9.img.zip"], ["i9.pdf.zip"], ["i9.xml.zip"]):
        assert not publisher.packages()
        write_files(folder, {name: parts[name] for name in some} | {"MD5SUMS": md5sums(parts)})
        for _ in range(2):
            watcher.look(eager_site.archive)
    assert [each.name for each in folder.iterdir()] == ["MD5SUMS"]
    eager_site.configure({"watch": {"incomplete_seconds": 0}})
    for _ in range(2):
        watcher.look(eager_site.archive)
    eager_site.work()
    found = publisher.packages()
    assert sorted(found) == ["t101", "t102"] and not list(folder.iterdir())
    assert len(content(eager_site, found["t101"]["ieid"])) == 3


def test_files_that_come_later_join_their_articles(publisher, eager_site, tmp_path):
    parts = {kind: saved(tmp_path / f"{kind}.zip", data) for kind, data in issue_in_parts().items()}
    ieid = publisher.send(parts["xml"])[0]["ieid"]
    assert warned(eager_site, ieid, "file-missing") == ["t101f1"]
    assert [each["ieid"] for each in publisher.send(parts["img"])] == [ieid]
    assert [each["ieid"] for each in publisher.send(saved(tmp_path / "t101.pdf", b"print"))] == [ieid]
    assert sorted(content(eager_site, ieid)) == ["t101.pdf", "t101.xml", "t101f1.png"]
    assert not warned(eager_site, ieid, "file-missing")
    assert publisher.packages()["t101"]["title"] == "On t101"
    eager_site.rebuild()
    assert sorted(publisher.packages()) == ["t101", "t102"]


@pytest.mark.parametrize(
    "files",
    [
        {"t101.xml": jats("t101")[:-25]},
        {"t101.xml": jats("t101").replace(b"<p>Text.</p>", b"")},
        {"t101.xml": jats("t101", title="Erratum", issns=("0000-0019",))},
        {"t101f1.png": picture("blue")},
        {"t101.xml": jats("t101", "t101f1"), "t101f1.png": b""},
        {"t101.xml": jats("t101").replace(b"<volume>7</volume>", b"")},
        {"t101.xml": jats("t101").replace(b">7<", b">9<").replace(b">Author<", b">Other<")},
    ],
    ids=[
        "cut short",
        "header",
        "another work",
        "a namesake",
        "an empty figure",
        "a draft",
        "another editorial",
    ],
)
def test_an_update_that_looks_like_a_mistake_waits_for_a_person(publisher, eager_site, files):
    ieid = publisher.send(ISSUE)[0]["ieid"]
    [doubted] = publisher.send(files, status=1)
    assert [each["code"] for each in doubted["errors"]] == ["update-doubtful"]
    assert eager_site.show(ieid).holding.version == 1
    [forced] = eager_site.records("ingest", folder_of(eager_site, files), "--update", ieid)
    assert forced["version"] == 2 and content(eager_site, ieid).items() >= files.items()


def test_a_figure_that_is_corrected_in_another_format_takes_the_first_ones_place(publisher, eager_site):
    ieid = publisher.send(ISSUE)[0]["ieid"]
    publisher.send({"t101.xml": ISSUE["t101.xml"], "t101f1.tif": picture("blue", "TIFF")})
    for later in ({}, {"t101.pdf": b"print"}):
        assert not later or publisher.send(later)
        [text] = (data for path, data in eager_site.stored(ieid).items() if path.endswith("/article.xml"))
        assert b"sip-files/t101f1.tif" in text and b"t101f1.png" not in text


def test_a_notice_does_not_replace_a_long_text_but_the_final_version_does(publisher, eager_site):
    body = "<p>The tide comes in.</p>" * 50
    draft = jats("t101", body=body, issue="").replace(b">7<", b">00<")
    ieid = publisher.send({"t101.xml": draft})[0]["ieid"]
    assert publisher.send({"t101.xml": jats("t101")}, status=1)[0]["errors"][0]["code"] == "update-doubtful"
    assert publisher.send({"t101.xml": jats("t101", body=body, title="At last")})[0]["version"] == 2
    assert eager_site.show(ieid).holding.collection == "journal-of-tides-v7-i2"


def test_a_text_that_names_only_its_journal_stays_in_its_issue(publisher, eager_site):
    text = elsevier("S1234567920")
    issue = (
        b"<serial-issue><vol-first>7</vol-first><include-item><doi>10.5555/S1234567920</doi></include-item>"
    )
    [first] = publisher.send({"main.xml": text, "issue.xml": issue + b"</serial-issue>"})
    assert publisher.send({"main.xml": text.replace(b"On ", b"Of ")})[0]["version"] == 2
    assert eager_site.show(first["ieid"]).holding.collection == "1234-5679-v7"


def test_a_closed_figure_stays_closed_when_it_is_corrected_in_another_format(publisher, eager_site):
    ieid = publisher.send(ISSUE)[0]["ieid"]
    call(eager_site, "rights", "embargo", ieid, "--file", "t101f1.png", "--until", "2140-01-01")
    publisher.send({"t101.xml": ISSUE["t101.xml"], "t101f1.tif": picture("blue", "TIFF")})
    files, closed = eager_site.show(ieid).files, statements.show_rights(eager_site.actor, ieid).closed
    pictures = [file for file in files if file.verdict.format.mime.startswith("image/")]
    assert len(pictures) >= 3 and all(closed.covers(file.id) for file in pictures)


def test_a_text_that_is_not_taken_for_xml_is_said_to_have_no_transform(eager_site):
    publisher = Publisher(eager_site, article_texts=["*.art"])
    [result] = publisher.send({"a1.art": b"<stuk><kop>Getij</kop></stuk>\n"})
    assert "no-transform" in [each["code"] for each in result["warnings"]]


def test_a_journal_is_one_collection_whichever_issn_or_title_an_article_gives(publisher, eager_site):
    publisher.send(
        {"t101.xml": jats("t101", issns=("12345679",)), "t102.xml": jats("t102", issns=("0000-0019",))}
    )
    [top] = (each for each in eager_site.records("collection", "list") if not each["parent"])
    publisher.send({"t103.xml": jats("t103", issns=("1234-5679", "0000-0019")).replace(b"Journal of", b"J.")})
    assert len(eager_site.records("list", "--collection", top["id"])) == 3


def test_a_bad_article_is_rejected_alone_and_can_be_retried(publisher, eager_site):
    sums = {"md5sums.txt": md5sums(ISSUE)}
    bad, good = publisher.send(ISSUE | sums | {"t101f1.png": picture("blue")}, status=1)
    assert (bad["outcome"], good["outcome"]) == ("rejected", "archived")
    (eager_site.home / "rejects" / bad["ieid"] / "t101/t101f1.png").write_bytes(picture())
    again = eager_site.result(triage.retry_reject(eager_site.actor, bad["ieid"]))
    assert (
        again.outcome == "archived"
        and eager_site.show(again.ieid).holding.collection == "journal-of-tides-v7-i2"
    )


def test_a_damaged_archive_is_taken_apart_once_it_is_mended(publisher, eager_site):
    second = zipped({"t201.xml": jats("t201"), "t202.xml": jats("t202")})
    *_, bad = publisher.send({"first.zip": zipped(ISSUE), "second.zip": second[:-40]}, status=1)
    (eager_site.home / "rejects" / bad["ieid"] / "second.zip").write_bytes(second)
    triage.retry_reject(eager_site.actor, bad["ieid"])
    eager_site.work()
    archived = [name for name, each in publisher.packages().items() if each["state"] == "archived"]
    assert sorted(archived) == ["t101", "t102", "t201", "t202"]


def test_each_article_waits_for_its_own_approval(eager_site):
    publisher = Publisher(eager_site, require_approval=True)
    first, second = publisher.send(ISSUE, status=1)
    assert (first["outcome"], second["outcome"]) == ("held", "held")
    call(eager_site, "held", "resume", second["ieid"])
    eager_site.work()
    assert {name: each["state"] for name, each in publisher.packages().items()} == {
        "t101": "held",
        "t102": "archived",
    }


def test_rules_for_jats_are_applied_to_what_is_made_of_another_dtd(eager_site):
    (eager_site.home / "schemas").mkdir(exist_ok=True)
    (eager_site.home / "schemas/q.sch").write_text(
        '<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="/article">'
        '<assert test="front//article-title and .//fig">No figure</assert></rule></pattern></schema>'
    )
    publisher = Publisher(eager_site, schematron_errors=["q.sch"])
    files = {"S1001/main.xml": elsevier("S1001", "gr1"), "S1002/main.xml": elsevier("S1002")}
    good, bad = publisher.send(files, status=1)
    assert (good["outcome"], [each["code"] for each in bad["errors"]]) == ("archived", ["rule-failed"])
    [update] = publisher.send({"main.xml": elsevier("S1001")}, status=1)
    assert [each["code"] for each in update["errors"]] == ["rule-failed"]


def test_a_figure_that_comes_later_is_in_the_rendition_of_the_same_version(publisher, eager_site):
    [first] = publisher.send({"t101.xml": jats("t101", "t101f1")})
    publisher.send({"t101f1.png": picture()})
    stored = eager_site.stored(first["ieid"])
    [page] = (data for path, data in stored.items() if path.endswith(".html"))
    [text] = (data for path, data in stored.items() if path.endswith("/article.xml"))
    assert b"<img" in page and b"sip-files/t101f1.png" in text
    eager_site.records("refresh", first["ieid"])
    assert eager_site.show(first["ieid"]).holding.version == 2


@pytest.mark.corpus
@pytest.mark.timeout(600)
def test_every_public_delivery_is_archived_article_by_article(publisher, eager_site, corpus):
    folder = corpus / "journals"
    for dtds in (folder / "dtds").iterdir():
        call(eager_site, "schema", "add", dtds)
    counts = {"elsevier-delivery.tar": 3, "iop-delivery.zip": 1, "springer-delivery.zip": 1, "oup-issue": 3}
    without_jats = []
    for name, count in (counts | {"articles": 10}).items():
        results = publisher.send(folder / name)
        assert len({each["ieid"] for each in results}) == count, name
        for [shown] in (eager_site.records("show", each["ieid"]) for each in results):
            paths = [
                (file["origin"], file["path"].rpartition(".")[2], file["status"]) for file in shown["files"]
            ]
            assert shown["title"] and shown["collection"] and shown["description"]["entity_id"], shown["name"]
            assert name == "articles" or any(each[:2] == ("depositor", "pdf") for each in paths)
            made = [
                file["status"]
                for file in shown["files"]
                if file["role"] == "normalized" and file["path"].endswith(".xml")
            ]
            if made != ["valid"]:
                assert "no-transform" in [each["code"] for each in shown["warnings"]]
                without_jats.append(shown["name"])
    assert sorted(without_jats) == ["nature_full_0", "sp_figure", "springer-delivery"]
