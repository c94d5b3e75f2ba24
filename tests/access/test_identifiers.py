from urllib.parse import quote

import pytest

from daitss.access.actor import NotFound
from daitss.access.holdings import holdings
from daitss.access.requests import requests
from daitss.model import Refused
from tests.mail.letters import Writer, words
from tests.support.eager_site import call
from tests.support.updating import folder_of, update
from tests.web.visitors import Browser, Script, serving

UUID = "828c44bb-e631-4137-8638-bda4434218dc"
KNOWN_AS = {
    "10.5555/JHEP01(2019)210": [
        "10.5555/jhep01(2019)210",
        "doi:10.5555/JHEP01(2019)210",
        "DOI: 10.5555/JHEP01(2019)210",
        "https://doi.org/10.5555/JHEP01%282019%29210",
    ],
    "http://hdl.handle.net/2429/2699": [
        "2429/2699",
        "hdl:2429/2699",
        "<https://repository.example/handle/2429/2699>",
    ],
    "ark:/13030/xf93gt2q": ["ark:13030/xf93-gt2q", "https://resolver.example/ARK:/13030/xf93gt2q/page1.tif"],
    f"urn:uuid:{UUID}": [UUID.upper()],
    "3141592": ["PMID: 3141592"],
    "E20050428_AAAAAC": ["e20050428_aaaaac"],
    'Ms. "7"\\Ünal': [],
}


def deposited(site, *identifiers, account=None):
    settings = [word for each in identifiers for word in ("--set", f"identifier={each}")]
    folder = folder_of(site, {"a.txt": repr((identifiers, account)).encode()})
    [result] = site.records(
        "ingest", folder, "--plain", "--project", "PRJ", "--account", account or site.account, *settings
    )
    return result["ieid"]


def found(actor, name):
    return holdings.find_package(actor, name).ieid


def test_any_identifier_finds_its_package_however_it_is_written(eager_site):
    site, ieid = eager_site, deposited(eager_site, *KNOWN_AS)
    site.rebuild()
    outsider = site.person(site.new_account())
    for written in [*KNOWN_AS, *(one for each in KNOWN_AS.values() for one in each), f"info:daitss/{ieid}"]:
        assert found(site.person(site.account), written) == ieid, written
        with pytest.raises(NotFound):
            found(outsider, written)
    assert found(site.actor, site.show(ieid).holding.name.upper()) == ieid
    for unknown in ("", "10.5555", "2429/269", "%", "\0", "x" * 100_000):
        with pytest.raises(NotFound):
            found(site.actor, unknown)


def test_an_identifier_works_wherever_an_ieid_does(eager_site, tmp_path):
    site, ieid, doi = eager_site, deposited(eager_site, "10.5555/a"), "doi:10.5555/a"
    for command in (["get", "--out", tmp_path / "got"], ["disseminate", "--out", tmp_path / "dip"]):
        call(site, command[0], doi, *command[1:])
        assert (command[2] / ieid / "sip-files/a.txt").exists()
    for command in ("show", "refresh"):
        assert [each["ieid"] for each in site.records(command, doi)] == [ieid]
    call(site, "describe", doi, "--title", "Tides")
    assert update(site, doi, {"b.txt": b"More"}).ieid == ieid
    assert len(site.records("versions", doi)) == 3 and site.records("audit", doi)[-1]["checked"]
    staff = Writer(site, site.person(site.account))
    assert ieid in words(staff.ask(body="Status of https://doi.org/10.5555/a, please."))
    requests.request_withdrawal(site.person(), doi, "Sent in error.")
    site.finished(requests.approve_withdrawal(site.person(), doi))
    assert site.show(doi).holding.state == "withdrawn"


def test_an_identifier_that_two_packages_have_is_never_guessed_at(eager_site):
    site, other = eager_site, eager_site.new_account()
    ours, theirs = deposited(site, "10.5555/a"), deposited(site, "10.5555/a", account=other)
    assert found(site.person(other), "10.5555/a") == theirs
    with pytest.raises(Refused, match=f"{theirs}.*{ours}.*Give the IEID"):
        found(site.actor, "10.5555/a")


def test_with_a_naan_a_package_gets_an_ark_that_it_keeps(eager_site):
    site = eager_site
    assert site.records("show", site.plain)[0]["ark"] is None
    site.configure({"archive": {"naan": "99999"}})
    ieid = deposited(site)
    [ark] = [each["ark"] for each in site.records("show", ieid)]
    assert ark.startswith("ark:/99999/d1") and ark.encode() in site.stored(ieid)["descriptor.xml"]
    assert site.mail(ark)
    call(site, "describe", ark, "--set", "identifier=other")
    deposited(site, ark)
    site.configure({"archive": {"naan": "12345"}})
    added = {each["ieid"]: each["ark"] for each in site.records("ark", "add", "--all")}
    assert site.plain in added and ieid not in added and not site.records("ark", "add", "--all")
    site.rebuild()
    assert (found(site.actor, ark), found(site.actor, added[site.plain])) == (ieid, site.plain)
    with pytest.raises(NotFound, match="mistyped"):
        found(site.actor, added[site.plain][:-2] + "bb" + "x")


def test_the_console_and_the_api_resolve_identifiers(eager_site):
    site = eager_site
    site.configure({"archive": {"naan": "99999"}})
    ieid, staff = deposited(site, "10.5555/a"), site.person(site.account)
    ark, page = site.show(ieid).holding.ark, f"/packages/{ieid}"
    with serving(site.archive.config) as url, Browser(url, staff) as browser, Script(url, staff) as script:
        for path in (
            f"/{ark}",
            f"/{ark.replace(':/', ':')}?info",
            "/id/10.5555/a",
            "/packages?q=doi:10.5555/a",
        ):
            assert browser.get(path, follow_redirects=False).headers["location"] == page, path
        assert ark in browser.get(page).text
        assert script.get(f"/packages/{quote(ark, safe='')}").json()["ieid"] == ieid
        assert "mistyped" in script.get(f"/packages/{quote(ark[:-1] + 'a', safe='')}").text
        assert script.get(f"/packages/{quote('https://doi.org/10.5555/%61', safe='')}").status_code == 200
        assert script.get("/packages/10.5555%2Fa/files/sip-files/a.txt").status_code == 200
        with Browser(url, None) as stranger:
            assert "next=%2Fark" in stranger.get(f"/{ark}", follow_redirects=False).headers["location"]
