"""The promises that the soak holds the archive to."""

from collections import Counter

from daitss.access.holdings import local_copy
from daitss.catalog.connection import CatalogDown
from daitss.disk import remove
from tests.soak.stream import ADDED
from tests.storage.samples import assert_valid_ocfl
from tests.support.commands import eventually
from tests.support.site import tree


def despite_kills(work):
    """The database may still be starting again."""

    def attempt():
        try:
            return [work()]
        except CatalogDown:
            return []

    return eventually(attempt)[0]


def check_readable(stream):
    """`get` returns every file that nobody withdrew."""
    out = stream.site.folder / "got"
    for ieid in despite_kills(stream.kept):
        got = despite_kills(lambda ieid=ieid: local_copy.copy_out(stream.site.actor, ieid, (), out))
        # An erasure may overtake the reading of its own file.
        missing = {each.location.rpartition("/")[2] for each in got.missing} - stream.erased
        first = {path: data for path, data in tree(out / ieid / "sip-files").items() if ADDED not in path}
        assert not missing and first == stream.sent[stream.archived[ieid]], got
        remove(out)


def check_all(stream):
    """Once the work has ended by itself. Returns how many packages are in each state."""
    site = stream.site
    eventually(lambda: not any((site.home / "incoming" / stream.account).iterdir()), 600)
    eventually(lambda: not (site.json("status")[0]["pending"] or site.json("held", "list")), 900)
    eventually(lambda: not any((site.home / "work").iterdir()) and not site.sql("SELECT FROM outbox"), 200)
    site.run("audit", "--repair")
    check_readable(stream)
    # An update is rejected if its package was withdrawn first.
    listed, rejected = site.json("list"), {path.name for path in site.home.glob(f"rejects/*/{ADDED}*")}
    listed = [each for each in listed if not each["name"].startswith(ADDED)]
    _check_updates(stream, rejected)
    # The stores do not hold the list of rejects, so a restore forgets the later ones.
    forgotten = (stream.bad & stream.before_restore).difference(each["name"] for each in listed)
    names = sorted([*forgotten, *(each["name"] for each in listed)])
    assert names == sorted(stream.sent), "a package was lost or doubled"
    for name in stream.bad:
        assert [tree(each) for each in site.home.glob(f"rejects/*/{name}")] == [stream.sent[name]]
    reports = Counter(mail["Message-ID"].strip("<>").split("@")[0] for mail in site.mail())
    for each in listed:
        assert reports[each["ieid"]] == 1 or each["name"] in stream.before_restore, each
        _check_package(stream, each["ieid"], each["name"], each["state"])
    for store in site.json("store", "list"):
        assert_valid_ocfl(site.store(store["store"]), objects=store["copies"])
    return Counter(each["state"] for each in listed)


def _check_package(stream, ieid, name, state):
    site, sent = stream.site, stream.sent[name]
    assert (state == "rejected") == (name in stream.bad), (ieid, state)
    assert state != "withdrawn" or ieid in stream.withdrawn, ieid
    if state == "rejected":
        assert not site.objects(ieid)
        return
    expected = {} if state == "withdrawn" else {f"sip-files/{path}": data for path, data in sent.items()}
    stored = site.stored(ieid, copies=max(len(site.show(ieid).copies), 2))
    first = {path: data for path, data in stored.items() if ADDED not in path and "/version-" not in path}
    assert first.pop("descriptor.xml") and first == expected, ieid


def _check_updates(stream, rejected):
    """Each added file is there once, or was erased and is in no store."""
    site = stream.site
    for name, (ieid, data) in stream.added.items():
        view = site.show(ieid)
        if view.holding.state == "withdrawn" or name in rejected:
            assert ieid in stream.withdrawn, name
            continue
        [record] = (file for file in view.files if file.path == name)
        copies = [path.read_bytes() for folder in site.objects(ieid) for path in folder.rglob(name)]
        assert copies == ([] if record.erased else [data] * len(view.copies)), (ieid, name)
        assert not record.erased or name in stream.erased, name
