import io
import shutil

import pytest
from PIL import Image

from daitss.access.requests import requests
from daitss.access.rights import retention
from daitss.model import Refused, UsageError
from daitss.storage import erasing, writing
from daitss.workflows.steps import Queue
from tests.storage.samples import assert_valid_ocfl
from tests.support.eager_site import call
from tests.support.site import text_of
from tests.support.updating import content, erase, traces, update

SECRET = b"Words that must leave the archive\n"
OTHER = {"other.txt": b"Other\n"}


@pytest.fixture
def ieid(eager_site):
    """In three versions, of which the second replaced the file."""
    made = eager_site.archived(eager_site.account, {"secret.txt": SECRET, **OTHER})
    update(eager_site, made, {"secret.txt": SECRET + b"And more\n"})
    eager_site.retitle(made, "Retitled")
    return made


def assert_erased(site, ieid):
    assert traces(site, SECRET) == []
    versions = range(1, site.show(ieid).holding.version + 1)
    assert [content(site, ieid, version) for version in versions] == [OTHER] * len(versions)
    checked = site.audit(ieid)[ieid]
    assert not checked.damage
    site.stored(ieid)  # The copies are equal.


def test_a_file_leaves_every_version_once_two_people_agree_and_a_record_of_it_stays(eager_site, ieid):
    site = eager_site
    site.dip(ieid)
    asker, approver = site.person(site.account).person.email, site.person().person.email
    [filed] = site.records("withdraw", ieid, "--file", "secret.txt", "--note", "Privacy.", "--by", asker)
    site.work()
    assert "these files from every version" in text_of(site.mail(filed["request"])[-1])
    with pytest.raises(Refused, match="second person"):
        call(site, "approve", filed["request"], "--by", asker)
    assert traces(site, SECRET)

    call(site, "approve", filed["request"], "--by", approver)

    assert_erased(site, ieid)
    assert_valid_ocfl(site.store("copy-1"), objects=4)
    [shown] = site.records("show", ieid)
    records = [(file["path"], file["erased"]["approved_by"]) for file in shown["superseded"]]
    assert (shown["state"], records) == ("archived", [("secret.txt", approver)] * 2)
    last = site.records("versions", ieid)[-1]
    assert (last["version"], last["erased"], last["by"]) == (4, ["secret.txt"], [asker, approver])
    assert requests.list_withdrawals(site.actor) == []
    known = site.catalog()
    site.new_database()
    site.rebuild()
    assert [each["superseded"] for each in site.catalog()] == [each["superseded"] for each in known]
    site.dip(ieid)
    assert update(site, ieid, {"new.txt": b"New\n"}).version == 5


def test_derivatives_and_what_was_said_of_a_file_go_with_it(eager_site):
    site = eager_site
    Image.new("RGB", (9, 9), "red").save(picture := io.BytesIO(), "BMP")
    made = site.archived(site.account, {"face.bmp": picture.getvalue(), **OTHER})
    site.finished(requests.correct_description(site.actor, made, {"title": "Jo at home"}, path="face.bmp"))
    [derivative] = (file for file in site.show(made).files if file.source)
    with pytest.raises(Refused, match="Name the depositor's file"):
        erase(site, made, derivative.path)

    assert erase(site, made, "face.bmp").state == "done"

    assert not list(site.object(made, "copy-1").rglob(derivative.path))
    assert b"Jo at home" not in site.stored(made)["descriptor.xml"]
    assert "Jo at home" not in str(site.records("show", made))


def test_only_the_original_is_erased_once_a_redacted_copy_has_replaced_it(eager_site, ieid):
    site = eager_site
    update(site, ieid, {"secret.txt": b"Redacted\n"})

    erase(site, ieid, "secret.txt", earlier_only=True)

    assert (traces(site, SECRET), content(site, ieid)["secret.txt"]) == ([], b"Redacted\n")
    assert [each.code for each in update(site, ieid, {"again.txt": SECRET}).errors] == ["file-erased"]


def test_the_report_names_a_rejected_update_that_may_still_hold_the_file(eager_site, ieid):
    rejected = update(eager_site, ieid, {"secret.txt": SECRET, "other.txt/clash": b"A clash\n"})

    erase(eager_site, ieid, "secret.txt")

    assert rejected.ieid in text_of(eager_site.mail("Files erased")[-1])


def test_what_cannot_be_erased_is_refused_when_it_is_asked_for(eager_site):
    site = eager_site
    made = site.archived(site.account, {"a.txt": SECRET, "copies/b.txt": SECRET, **OTHER})
    for paths, words in (
        (["a.txt"], 'same bytes as "copies/b.txt"'),
        (["a.txt", "copies", "other.txt"], "whole package"),
        (["c.txt"], "no file or folder"),
        ([""], "no file or folder"),
    ):
        with pytest.raises(Refused, match=words):
            erase(site, made, *paths)
    with pytest.raises(UsageError, match="Name the files"):
        erase(site, made, earlier_only=True)

    erase(site, made, "a.txt", "copies")
    assert_erased(site, made)


def test_a_twin_that_arrives_before_the_approval_or_a_hold_after_it_stops_the_erasure(eager_site, ieid):
    site = eager_site
    request = requests.request_withdrawal(site.person(), ieid, "Privacy.", ["secret.txt"])
    number = requests.approve_withdrawal(site.person(), request.id)
    site.finished(retention.place_hold(site.actor, ieid, "A case"))
    assert site.finished(number).state == "failed"
    site.finished(retention.release_hold(site.actor, ieid, "Settled"))
    update(site, ieid, {"twin.txt": SECRET})

    job = site.finished(requests.approve_withdrawal(site.person(), request.id))

    assert (job.state, "same bytes" in job.message, content(site, ieid, 1)["secret.txt"]) == (
        "failed",
        True,
        SECRET,
    )


@pytest.mark.parametrize(
    ("owner", "name"),
    [(writing._Writer, "publish"), (erasing, "purge"), (erasing.ErasurePermit, "erase")],
)
@pytest.mark.parametrize("results_are_lost", [False, True])
def test_an_erasure_that_is_cut_short_leaves_the_rest_readable_and_is_finished(
    eager_site, ieid, monkeypatch, owner, name, results_are_lost
):
    site, real = eager_site, getattr(owner, name)

    def failing(*arguments):
        if name != "purge":
            real(*arguments)
        raise OSError("The power went.")

    request = requests.request_withdrawal(site.person(), ieid, "Privacy.", ["secret.txt"])
    number = requests.approve_withdrawal(site.person(), request.id)
    with monkeypatch.context() as patched:
        patched.setattr(owner, name, failing)
        site.run_next(Queue.WITHDRAWAL)
    assert [each.state for each in requests.list_withdrawals(site.actor)] == ["approved"]
    assert content(site, ieid, 1)["other.txt"] == OTHER["other.txt"]
    if results_are_lost:
        for stamp in (site.home / "work").glob("*/results/by *"):
            stamp.unlink()

    assert site.finished(number).state == "done"
    assert_erased(site, ieid)


def test_nothing_is_erased_while_a_store_is_down(eager_site, ieid):
    site = eager_site
    with site.unmounted("copy-2"):
        job = erase(site, ieid, "secret.txt")
        assert (job.finished, content(site, ieid, 1)["secret.txt"]) == (None, SECRET)

    site.sql("UPDATE jobs SET failures = 0, due = now()")
    assert site.finished(job.id).state == "done"
    assert_erased(site, ieid)


def test_a_store_that_comes_back_from_an_old_backup_is_repaired_and_then_cleared(eager_site, ieid, tmp_path):
    site, folder = eager_site, eager_site.object(ieid, "copy-2")
    shutil.copytree(folder, tmp_path / "backup")
    erase(site, ieid, "secret.txt")
    shutil.rmtree(folder)
    shutil.move(tmp_path / "backup", folder)

    assert "--finish-withdrawal" in call(site, "audit", ieid, "--repair").stdout
    assert all(path.startswith("stores/copy-2/") for path in traces(site, SECRET))
    call(site, "audit", ieid, "--repair", "--finish-withdrawal")

    assert_erased(site, ieid)


def test_a_later_withdrawal_of_the_package_keeps_no_name_of_an_erased_file(eager_site, ieid):
    erase(eager_site, ieid, "secret.txt")
    eager_site.withdraw(ieid)

    assert b"secret.txt" not in eager_site.stored(ieid)["descriptor.xml"]
    assert "secret.txt" not in str(eager_site.records("requests", "list", "--all"))
