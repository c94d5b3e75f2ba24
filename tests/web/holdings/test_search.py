import pytest

from tests.support.commands import eventually
from tests.support.texts import pdf_of
from tests.web.visitors import words


def test_the_daemon_indexes_a_deposit_and_its_text_stays_text(site, browser, script):
    account = site.account()
    files = {"<i>.pdf": pdf_of("First", "<script>x</script> lighthouse & café"), "scan.pdf": pdf_of("")}
    ieid = site.archived(account, files, title="Keeper's <b>log</b>")
    staff, reader = site.person(account), site.person(account, ["report"])
    caller = script(staff)

    [hit] = eventually(lambda: caller.get("/packages", params={"q": "lightho"}).json()["items"])

    [match] = hit["matches"]
    assert (match["file"], match["page"]) == ("<i>.pdf", 2) and "<script>x</script>" in match["snippet"]
    page = browser(staff).get("/packages", params={"q": "cafe log", "format": "PDF"})
    assert "&lt;script&gt;x&lt;/script&gt; lighthouse &amp; <mark>café</mark>" in page.text
    assert "&lt;b&gt;<mark>log</mark>&lt;/b&gt;" in page.text and "<i>" not in page.text
    assert f'href="/packages/{ieid}/view/{match["file_id"]}?page=2"' in page.text
    assert "The text of 1 file could not be read" in words(page)
    assert "need OCR" in browser(staff).read("/search-index")
    assert [each["path"] for each in caller.get("/search-index").json()["items"]] == ["scan.pdf"]

    told = browser(reader).read("/packages", q="lighthouse")
    assert "No package fits" in told and "only in accounts where you may disseminate" in told
    assert "/view/" not in browser(reader).get("/packages", params={"q": "scan"}).text


@pytest.mark.parametrize("name", ["condition", "state", "status"])
def test_a_wrong_choice_is_answered_with_the_right_ones_once(site, script, name):
    answer = script(site.person(site.account())).get("/packages", params={name: "intact"})
    message = answer.json()["message"]
    assert answer.status_code == 400 and message.startswith(f"{name}: It must be '")
    assert message.count("It must be") == 1 and " or " in message and "''" not in message
