"""Asking for a collection's DIPs by mail."""

import re

import pytest

from daitss.access.collections import arranging
from daitss.access.requests import deliveries, dip_orders, requests
from daitss.access.rights import statements
from daitss.catalog.jobs import shared_state
from daitss.mail.collections import collection_meant
from daitss.mail.commands import read_commands
from daitss.mail.own_words import OwnWords
from daitss.model import Refused
from daitss.model.rights import embargo
from tests.mail.letters import Writer, words
from tests.support.eager_site import call


@pytest.fixture
def papers(eager_site):
    site = eager_site
    arranging.add_collection(site.actor, "MS 12", site.account, "Okafor papers")
    arranging.add_collection(site.actor, "MS 12/1", site.account, "Letters and diaries", "MS 12")
    for ieid, id in ((site.plain, "MS 12"), (site.revised, "MS 12/1")):
        site.finished(requests.correct_description(site.actor, ieid, {}, collection=id))
    return Writer(site, site.person(site.account))


def test_a_collection_is_understood_in_peoples_own_words(papers):
    for line in (
        "disseminate collection MS 12",
        "disseminate MS 12",
        'Please disseminate the collection "Okafor papers". Thanks',
        "Disseminate the whole Okafor papers collection, please",
        "Could you disseminate everything in collection ms 12?",
        "Please send me DIPs of the Okafor papers collection.",
        "We would like a copy of the fonds Okafor papers (MS 12)",
        "Can I have DIPs for all packages in the collection MS 12?",
        "Please send us collection MS 12 as DIPs",
        "DIP request for collection: MS 12",
        f"disseminate collection MS 12 of account {papers.site.account}",
    ):
        [command] = read_commands(line, OwnWords([], [])).commands
        meant = collection_meant(papers.actor, command.target)
        assert command.verb == "disseminate" and meant and meant[0].upper() == "MS 12", line


def test_one_letter_lists_every_dip(papers):
    site = papers.site
    assert "2 DIPs" in words(papers.ask("disseminate collection Okafor papers"))
    [letter] = papers.mail(site.plain)
    assert "Okafor papers" in letter["Subject"] and f"{site.revised}-1.tar" in words(letter)
    assert site.mail(site.revised)[-1]["Subject"] == letter["Subject"]
    assert (site.home / "outgoing" / site.account / f"{site.plain}-0.tar").exists()


def test_the_letter_has_links_except_to_what_was_closed_meanwhile(papers):
    site = papers.site
    with site.archive.transaction() as session:
        shared_state.put(session, "web address", "https://archive.example.org")
    order = dip_orders.request_dips(papers.actor, "MS 12").order
    statements.add_statement(site.actor, site.plain, embargo("Closed.", None), "")
    site.work()
    [letter] = papers.mail("Okafor papers")
    [token] = re.findall(r"/download/(\S+)", words(letter))
    assert deliveries.follow_link(site.archive, token, "").name.startswith(site.revised)
    assert f"/dip-orders/{order.id}" in words(letter)


def test_what_is_under_embargo_is_left_out_and_named(papers):
    site = papers.site
    call(site, "rights", "add", site.plain, "--until", "2999-01-01")
    answer = words(papers.ask("disseminate collection MS 12"))
    assert "1 DIP " in answer and site.plain in answer
    assert not list((site.home / "outgoing").rglob(f"{site.plain}-*.tar"))


def test_another_accounts_collection_and_one_past_the_limit_are_refused(papers, monkeypatch):
    site = papers.site
    outsider = Writer(site, site.person(site.new_account()))
    assert "No collection or package fits" in words(outsider.ask("disseminate collection MS 12"))
    monkeypatch.setattr(dip_orders, "MOST_PACKAGES", 1)
    with pytest.raises(Refused, match="over 1 packages"):
        dip_orders.request_dips(papers.actor, "MS 12")
    assert "1 DIP " in words(papers.ask("disseminate the series Letters and diaries"))


def test_asking_twice_makes_one_order_and_cancelling_it_is_answered_once(papers):
    first, second = (dip_orders.request_dips(papers.actor, "MS 12").order for _ in range(2))
    assert first == second and dip_orders.cancel_order(papers.actor, first.id) == 2
    papers.site.work()
    [letter] = papers.mail("Okafor papers")
    assert "0 of the 2 DIPs" in words(letter)
