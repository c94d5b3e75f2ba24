"""Deciding on a withdrawal in the console and the API."""

import pytest

from daitss.access.requests import requests
from daitss.reports.wording import size_in_words
from tests.web.visitors import words


def test_the_title_size_account_and_reason_are_shown_as_text_before_approval(site, browser):
    account = site.account()
    ieid, second = site.archived(account, title="<b>Harbour</b> maps"), browser(site.person(account))
    requests.request_withdrawal(site.person(account), ieid, "Sent <i>twice</i>.")

    page = second.get("/requests").text

    facts = ("&lt;b&gt;Harbour", size_in_words(site.show(ieid).holding.bytes), account, "Sent &lt;i&gt;twice")
    assert all(fact in page[: page.index("Approve and delete")] for fact in facts)


@pytest.mark.parametrize("through", ["console", "API"])
def test_a_grace_period_is_shown_and_can_be_cancelled(site, browser, script, through):
    account = site.account()
    ieid, first, second = site.archived(account), site.person(account), site.person(account)
    request, console, api = requests.request_withdrawal(first, ieid, "Rights"), browser(first), script(second)
    with site.configured({"withdrawal": {"grace_hours": 72}}):
        requests.approve_withdrawal(site.person(account), request.id)
    assert "It can be cancelled until then" in console.read("/requests")
    assert "every copy will be deleted at" in console.read(f"/packages/{ieid}")
    assert api.get("/withdrawals").json()[0]["due"]

    if through == "console":
        console.submit(f"/requests/{request.id}/cancel")
    else:
        assert api.delete(f"/withdrawals/{request.id}").status_code == 204

    [closed] = api.get("/withdrawals", params={"closed": True}).json()
    assert (closed["state"], closed["due"]) == ("cancelled", None) and site.stored(ieid)


def test_approving_an_erasure_says_that_only_the_named_files_go(site, browser):
    account = site.account()
    ieid, console = site.archived(account, {"a.txt": b"one", "b.txt": b"two"}), browser(site.person(account))
    request = requests.request_withdrawal(site.person(account), ieid, "Private", ["a.txt"])
    only = "Every copy of the named files, and of no others, is"

    assert f"{only} deleted for good" in console.read("/requests")
    answer = console.submit(f"/requests/{request.id}/approve")
    assert f"{only} being deleted" in (console.read("/requests") if answer.is_redirect else words(answer))
