"""Articles in a whole archive: their formats, their JATS and rendition, and who is shown those."""

import re
from urllib.parse import unquote, urljoin

from lxml import etree, html

from daitss.access.requests import requests
from daitss.model import Role
from tests.support.articles import PAPER, PAPER_PLAN, elsevier, jats, paper_stylesheet
from tests.support.eager_site import call
from tests.support.pictures import encoded
from tests.support.updating import erase, update
from tests.web.visitors import Browser

FIGURED = elsevier(
    '<ce:para>&alpha; <ce:float-anchor refid="f1"/></ce:para>',
    floats='<ce:figure id="f1"><ce:link locator="one"/></ce:figure>',
    entities='<!ENTITY one SYSTEM "gr1" NDATA IMAGE>',
)


def made(site, ieid):
    files = site.show(ieid).files
    return {f.path.rpartition("/")[2]: f for f in files if f.role is Role.NORMALIZED and not f.superseded}


def codes(site, ieid):
    return {each.code for each in site.show(ieid).warnings}


def refresh(site, ieid):
    [job] = requests.request_refresh(site.actor, [site.show(ieid).holding])
    assert site.finished(job).state == "done"
    return site.show(ieid).holding.version


def test_a_dip_has_jats_and_a_page_whose_links_lead_to_its_files(eager_site):
    ieid = eager_site.archived(eager_site.account, {"a/main.xml": FIGURED, "a/é #/gr1.tif": encoded("TIFF")})
    dip, files = eager_site.dip(ieid), made(eager_site, ieid)
    text, page = dip / files["article.xml"].location, dip / files["rendition.html"].location
    [href] = etree.parse(text).xpath("//graphic/@*[local-name() = 'href']")
    assert (text.parent / unquote(href)).resolve() == dip / "sip-files/a/é #/gr1.tif"
    [src] = html.parse(page).xpath("//img/@src")
    assert (page.parent / src).read_bytes().startswith(b"\x89PNG")
    assert files["rendition.html"].location in (dip / "index.html").read_text()
    assert eager_site.show(ieid).holding.version == 1


def test_a_graphic_that_comes_later_is_shown_after_a_refresh_and_goes_when_it_is_erased(eager_site):
    ieid = eager_site.archived(eager_site.account, {"main.xml": FIGURED})
    assert set(made(eager_site, ieid)) == {"article.xml", "rendition.html", "rendition.css"}
    assert update(eager_site, ieid, {"gr1.tif": encoded("TIFF")}).outcome == "archived"
    version = refresh(eager_site, ieid)
    assert "figure-1.png" in made(eager_site, ieid) and refresh(eager_site, ieid) == version
    assert erase(eager_site, ieid, "gr1.tif").state == "done"
    assert "figure-1.png" not in made(eager_site, ieid)


def test_an_operator_adds_a_publisher_and_a_changed_stylesheet_is_a_new_route(eager_site):
    site, article = eager_site, PAPER.replace(b"DTD Paper 2.1", b"DTD Paper 2.1 for journals")
    ieid = site.archived(site.account, {"a.xml": article})
    assert "no-transform" in codes(site, ieid) and not made(site, ieid)
    sheet = site.home / "action_plans" / "paper.xsl"
    sheet.write_text(paper_stylesheet())
    with site.planned("paper", PAPER_PLAN):
        for kept in ("plans", "preserver"):  # As a restart would.
            vars(site.archive).pop(kept, None)
        assert "Marsh Press paper action plan" in call(site, "watch", status=None).output
        refresh(site, ieid)
        first = made(site, ieid)["article.xml"]
        assert "no-transform" not in codes(site, ieid)
        assert "Marsh Press paper action plan" not in call(site, "watch", status=None).output
        sheet.write_text(paper_stylesheet("<!-- revised -->"))
        refresh(site, ieid)
        assert made(site, ieid)["article.xml"].made_by != first.made_by


def test_each_dtd_is_a_format_and_one_that_was_sent_is_used(eager_site):
    dtd = b"<!ELEMENT article EMPTY><!ENTITY own 'ours'>"
    files = {"a.xml": jats("<p>&own;</p>"), "dtd/JATS-journalpublishing1.dtd": dtd, "b.xml.Meta": FIGURED}
    ieid = eager_site.archived(eager_site.account, files)
    view = eager_site.show(ieid)
    assert next(file for file in view.files if file.path == "a.xml").verdict.status == "invalid"
    assert sum(file.path.endswith("rendition.html") for file in view.files) == 2
    assert "derivative-loss" not in codes(eager_site, ieid)
    formats = {each["format"]: each for each in eager_site.records("profile")}
    assert formats["XML: -//ES//DTD journal article DTD version 5.6.0//EN//XML"]["risk"] == "medium"
    assert sum("JATS (Z39.96)" in name for name in formats) == 2


def test_the_console_shows_it_under_the_usual_rights(eager_site, eager_site_url):
    site, files = eager_site, {"main.xml": FIGURED, "gr1.tif": encoded("TIFF"), "rendition.html": b"<p>Sent"}
    ieid = site.archived(site.account, files)
    with Browser(eager_site_url, site.person(site.account)) as staff:
        address = re.search('<iframe src="([^"]*)"', staff.get(f"/packages/{ieid}").text)[1]
        page = staff.get(address)
        assert "On herons" in page.text and "script-src 'none'" in page.headers["content-security-policy"]
        picture = urljoin(address, html.fromstring(page.text).xpath("//img/@src")[0])
        assert staff.get(picture).headers["content-type"] == "image/png"
        assert staff.get(urljoin(address, "rendition.css")).headers["content-type"].startswith("text/css")
        sent = staff.get(urljoin(address, "../../sip-files/rendition.html"))
        assert sent.headers["content-type"] == "application/octet-stream"
        figure = next(file.id for file in site.show(ieid).files if file.path == "gr1.tif")
        site.sql("INSERT INTO embargoes (ieid, file) VALUES (:ieid, :file)", ieid=ieid, file=figure)
        assert (staff.get(address).status_code, staff.get(picture).status_code) == (200, 403)
        site.sql("INSERT INTO embargoes (ieid, file) VALUES (:ieid, '')", ieid=ieid)
        assert staff.get(address).status_code == 403 and "<iframe" not in staff.get(f"/packages/{ieid}").text
