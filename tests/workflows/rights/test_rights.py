from datetime import date, timedelta

import pytest

from daitss.access.actor import Forbidden
from daitss.access.deposits import triage
from daitss.access.holdings import retrieval
from daitss.access.requests import deliveries, requests
from daitss.access.rights import retention, statements
from daitss.catalog.jobs import shared_state
from daitss.catalog.requests import download_links
from daitss.jobs import outbox
from daitss.model import Refused, UsageError
from daitss.model.provenance import now
from daitss.model.rights import embargo, statement_from
from daitss.workflows.rights import reviews
from daitss.workflows.steps import Queue
from tests.support.eager_site import call
from tests.support.site import text_of
from tests.support.updating import content, update

ORDINARY = ["deposit", "report", "disseminate", "withdraw"]


def day(offset):
    return now().date() + timedelta(days=offset)


def close(site, ieid, end, start=None, path=""):
    assert (
        site.finished(statements.add_statement(site.actor, ieid, embargo("Closed.", end, start), path)).state
        == "done"
    )


def downloaded(actor, ieid, path="", version=None):
    with retrieval.download(actor, ieid, path, version) as fetched:
        return [name for name in fetched.files if name.endswith(".txt")]


@pytest.mark.parametrize(
    ("start", "end", "runs"),
    [(None, 0, True), (None, None, True), (0, 5, True), (None, -1, False), (1, 5, False)],
)
def test_an_embargo_closes_content_and_dips_from_its_first_day_to_its_last(eager_site, start, end, runs):
    site, ieid, staff = eager_site, eager_site.plain, eager_site.person(eager_site.account, ORDINARY)
    site.dip(ieid)
    close(site, ieid, None if end is None else day(end), None if start is None else day(start))
    ways = (
        lambda actor: downloaded(actor, ieid, "one.txt", 1),
        lambda actor: requests.request_dip(actor, ieid),
        lambda actor: deliveries.take_download(actor, ieid, f"{ieid}-0.tar"),
    )

    for way in ways:
        assert way(site.actor) and way(site.person(site.account, ["disseminate", "embargoed"]))
        if runs:
            with pytest.raises(Forbidden, match="under embargo"):
                way(staff)
        else:
            assert way(staff)
    kinds = {each.kind for each in deliveries.list_downloads(staff, site.show(ieid))}
    assert ("dip" in kinds, "ingest" in kinds) == (not runs, True)


def test_the_right_to_embargoed_content_gives_nothing_without_the_right_to_disseminate(eager_site):
    with pytest.raises(Forbidden, match="disseminate"):
        downloaded(eager_site.person(eager_site.account, ["embargoed"]), eager_site.plain)


def test_an_embargo_on_a_file_closes_that_file_in_every_version_and_no_update_lifts_it(eager_site):
    site, ieid, staff = eager_site, eager_site.plain, eager_site.person(eager_site.account, ORDINARY)
    update(site, ieid, {"one.txt": b"Second\n"})
    close(site, ieid, day(9), path="one.txt")
    update(site, ieid, {"one.txt": b"Third\n", "two.txt": b"Two\n"}, complete=True)
    update(site, ieid, {"three.txt": b"Three\n"}, remove=("one.txt",))

    for version in (1, 2, 4):
        assert downloaded(staff, ieid, version=version) == ["sip-files/two.txt"]
        with pytest.raises(Forbidden, match="under embargo"):
            downloaded(staff, ieid, "one.txt", version)
    [stated] = statements.show_rights(staff, ieid).statements
    site.finished(statements.remove_statement(site.actor, ieid, stated.id))
    assert downloaded(staff, ieid, "one.txt", 1) == ["sip-files/one.txt"]


def closed_paths(site, ieid):
    """Of the newest version's files, as the viewer and the search ask."""
    closed = statements.show_rights(site.actor, ieid).closed
    return {file.path for file in site.show(ieid).files if not file.superseded and closed.covers(file.id)}


def test_an_embargo_follows_a_file_that_is_moved_copied_or_taken_out_and_put_back(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {"s.txt": b"Secret\n", "twin.txt": b"Secret\n", "o.txt": b"Open\n"})
    close(site, ieid, day(9), path="s.txt")
    assert closed_paths(site, ieid) == {"s.txt", "twin.txt"}

    update(site, ieid, {"moved/s.txt": b"Secret\n"}, remove=("s.txt", "twin.txt"))
    update(site, ieid, {"moved/s.txt": b"Secret, revised\n", "s.txt": b"Another secret\n"})

    assert closed_paths(site, ieid) == {"moved/s.txt", "s.txt"}


def test_an_embargo_on_a_folder_covers_what_is_added_to_it_and_is_lifted_in_one_step(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {"shut/a.txt": b"A\n", "half/b.txt": b"B\n", "o.txt": b"Open\n"})
    close(site, ieid, day(9), path="shut")
    close(site, ieid, day(9), path="half/b.txt")

    update(site, ieid, {"shut/deep/c.txt": b"C\n", "half/d.txt": b"D\n", "shuttle.txt": b"E\n"})

    assert closed_paths(site, ieid) == {"shut/a.txt", "shut/deep/c.txt", "half/b.txt"}
    [folder] = (each for each in statements.show_rights(site.actor, ieid).statements if each.path == "shut/")
    site.finished(statements.remove_statement(site.actor, ieid, folder.id))
    assert closed_paths(site, ieid) == {"half/b.txt"}


def test_an_embargo_closes_at_once_though_a_store_is_down_and_goes_if_its_job_is_given_up(eager_site):
    site, ieid = eager_site, eager_site.plain
    with site.unmounted("copy-2"):
        site.finished(statements.add_statement(site.actor, ieid, embargo("Closed.", None), "one.txt"))
        assert closed_paths(site, ieid) == {"one.txt"}

    site.finished(triage.abort_held(site.actor, ieid).job.id)

    assert closed_paths(site, ieid) == set()


def test_only_someone_who_may_read_past_an_embargo_can_lift_it(eager_site):
    site, ieid, staff = eager_site, eager_site.plain, eager_site.person(eager_site.account, ORDINARY)
    [shown] = site.records("rights", "embargo", ieid, "--until", "2999-06", "--by", staff.person.email)
    [stated] = shown["statements"]
    assert (stated["end"], stated["embargo"], shown["embargoed"]) == ("2999-06-30", "running", True)

    site.finished(requests.correct_description(staff, ieid, {}, [("rights", "")]))
    update(site, ieid, {"one.txt": b"1\n"}, complete=True, settings=(("title", "New"), ("rights", "Open")))
    with pytest.raises(Forbidden, match="To lift an embargo"):
        statements.remove_statement(staff, ieid, stated["id"])
    assert statements.show_rights(staff, ieid).closed.whole

    assert site.records("rights", "remove", ieid, stated["id"])[0]["embargoed"] is False


def test_a_new_embargo_ends_the_mailed_links_to_earlier_dips(eager_site):
    site, ieid = eager_site, eager_site.plain
    site.dip(ieid)
    with site.archive.transaction() as session:
        token = download_links.add(
            session, ieid, f"outgoing/{site.account}/{ieid}-0.tar", now() + timedelta(days=1)
        )
    assert deliveries.follow_link(site.archive, token, "a client")

    close(site, ieid, day(9))

    with pytest.raises(Refused, match="expired"):
        deliveries.follow_link(site.archive, token, "a client")


def test_the_link_to_a_dip_under_embargo_is_mailed_only_to_whoever_may_have_it(eager_site):
    site, ieid = eager_site, eager_site.plain
    examiner = site.person(site.account, ["disseminate", "embargoed"])
    with site.archive.transaction() as session:
        shared_state.put(session, "web address", "http://127.0.0.1:1")
    close(site, ieid, day(9))

    site.finished(requests.request_dip(examiner, ieid))

    has_link = {letter["To"].lower(): "/download/" in text_of(letter) for letter in site.mail("Disseminated")}
    assert has_link == {examiner.person.email: True, f"{site.account.lower()}@example.org": False}


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"end": "30/06/2031"}, "year-month-day"),
        ({"end": "2031-02-30"}, "not a date"),
        ({"start": "2032", "end": "2031"}, "before it starts"),
        ({"act": "use"}, "together"),
        ({"terms": "Ours", "basis": "whim"}, "copyright, license"),
    ],
)
def test_a_statement_that_makes_no_sense_is_refused_with_the_remedy(typed, words):
    with pytest.raises(UsageError, match=words):
        statement_from(**typed)


def test_a_legal_hold_blocks_a_withdrawal_until_every_hold_is_released(eager_site):
    site, ieid = eager_site, eager_site.plain
    ann, bea, cai = (site.person(site.account).person.email for _ in range(3))
    for person in (ann, bea):
        call(site, "legal-hold", "add", ieid, "--note", f"Case of {person}", "--by", person)
    [filed] = site.records("withdraw", ieid, "--note", "Unwanted.", "--by", ann)
    with pytest.raises(UsageError, match="Several holds"):
        call(site, "legal-hold", "release", ieid, "--note", "Settled.", "--by", cai)
    assert [len(each["holds"]) for each in site.records("legal-hold", "list")] == [2]

    for releaser, standing in ((ann, ann), (cai, bea)):
        with pytest.raises(Refused, match=f"legal hold.*Case of {standing}"):
            call(site, "approve", filed["request"], "--by", bea)
        call(site, "legal-hold", "release", ieid, "--note", "Settled.", "--by", releaser)

    call(site, "approve", filed["request"], "--by", bea)
    assert site.show(ieid).holding.state == "withdrawn"


def test_a_hold_counts_before_it_is_stored_and_takes_back_an_approval_in_its_grace_period(eager_site):
    site, ieid = eager_site, eager_site.plain
    site.configure({"withdrawal": {"grace_hours": 1}})
    request = requests.request_withdrawal(site.person(), ieid, "Unwanted.")
    requests.approve_withdrawal(site.person(), request.id)

    with site.unmounted("copy-2"):
        number = retention.place_hold(site.actor, ieid, "A case")
        assert site.finished(number).state == "held"
        assert [each.state for each in requests.list_withdrawals(site.actor)] == ["requested"]
        with pytest.raises(Refused, match="legal hold"):
            requests.approve_withdrawal(site.person(), request.id)
        with pytest.raises(Refused, match="no request"):
            requests.cancel(site.actor, str(number))


def test_a_hold_stops_a_withdrawal_that_has_started_but_waits_for_a_store(eager_site):
    site, ieid = eager_site, eager_site.plain
    request = requests.request_withdrawal(site.person(), ieid, "Unwanted.")
    number = requests.approve_withdrawal(site.person(), request.id)
    with site.unmounted("copy-2"):
        site.run_next(Queue.WITHDRAWAL)
        hold = retention.place_hold(site.actor, ieid, "A case")

    assert "legal hold" in site.finished(number).message
    assert (site.finished(hold).state, len(content(site, ieid))) == ("done", 2)
    assert [each.state for each in requests.list_withdrawals(site.actor)] == ["requested"]


def test_a_retention_date_brings_one_letter_and_a_review_and_deletes_nothing(eager_site):
    site, ieid = eager_site, eager_site.plain
    call(site, "retention", "set", site.revised, day(1))
    call(site, "retention", "set", ieid, day(0))

    for _ in range(2):
        reviews.tell_of_due(site.archive)
        outbox.send_due(site.archive)

    [letter] = site.mail("to review")
    assert (ieid in text_of(letter), site.revised in text_of(letter)) == (True, False)
    assert [each["ieid"] for each in site.records("retention", "due")] == [ieid]
    assert retention.list_due(site.person(site.new_account())) == []
    call(site, "retention", "clear", ieid)
    assert (site.records("retention", "due"), len(content(site, ieid))) == ([], 2)


def test_rights_holds_and_the_retention_date_are_restored_from_the_stores(eager_site):
    site, ieid = eager_site, eager_site.plain
    terms = "<b>Ours</b> & theirs\nSecond line"
    call(site, "rights", "add", ieid, "--terms", terms, "--basis", "Licence", "--file", "two.txt")
    close(site, ieid, date(2999, 1, 1))
    site.finished(retention.place_hold(site.actor, ieid, "Smith <v> Jones"))
    site.finished(retention.set_retention(site.actor, ieid, date(2040, 1, 1)))
    before = site.records("rights", "show", ieid)

    site.new_database()
    site.rebuild()

    assert site.records("rights", "show", ieid) == before
    assert [each["terms"] for each in before[0]["statements"]] == ["Closed.", terms]
    assert (before[0]["holds"][0]["note"], before[0]["retain_until"]) == ("Smith <v> Jones", "2040-01-01")
