"""`make soak`: kills the archive's processes at random during a stream of work, then checks every promise."""

import argparse
import os
import random
import signal
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from daitss.access import requests
from daitss.daemon.control import describe, pids
from daitss.model import DaitssError
from daitss.workflows.disk import remove
from tests.storage.samples import assert_valid_ocfl
from tests.support.commands import eventually
from tests.support.site import STORES, Site, tree


class Soak:
    def __init__(self, site, chance):
        self.site, self.chance = site, chance
        self.account = site.account()
        self.asker, self.approver = site.person(self.account), site.person()
        self.sent, self.bad = {}, set()

    def deposit(self):
        count = self.chance.choice([1, 1, 2, 5, 150])
        files = {f"{number}.txt": self.chance.randbytes(500).hex().encode() for number in range(count)}
        sip = self.site.sip(self.account, files)
        if self.chance.random() < 0.1:
            (sip / "0.txt").write_bytes(b"x" * 1000)
            self.bad.add(sip.name)
        self.sent[sip.name] = tree(sip)
        sip.rename(self.site.home / "incoming" / self.account / sip.name)

    def request(self):
        """A request that fails because the database is down was simply not made."""
        with suppress(DaitssError, IndexError):
            ieid = self.chance.choice(self.site.sql("SELECT ieid FROM packages WHERE state = 'archived'"))[0]
            kind = self.chance.randrange(3)
            if kind == 0:
                requests.request_dip(self.site.door, ieid)
            elif kind == 1:
                requests.correct_description(self.site.door, ieid, {"issue": str(time.time())})
            else:
                requests.approve_withdrawal(
                    self.approver, requests.request_withdrawal(self.asker, ieid, "Soak").id
                )

    def kill(self):
        home = self.site.archive.home
        alive = pids(home)
        for pid in alive if self.chance.random() < 0.05 else [self.chance.choice(alive)]:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(self.chance.uniform(0.1, 1.2))
        if describe(home) is None:
            self.site.up()

    def check(self):
        site = self.site
        eventually(lambda: not any((site.home / "incoming" / self.account).iterdir()), 600)
        eventually(lambda: site.json("status")[0]["pending"] == 0, 900)
        assert site.json("held", "list") == []
        eventually(
            lambda: not any((site.home / "work").iterdir()) and not site.sql("SELECT FROM outbox"), 200
        )
        listed = site.json("list")
        assert sorted(each["name"] for each in listed) == sorted(self.sent), "a package was lost or doubled"
        reports = Counter(mail["Message-ID"].strip("<>").split("@")[0] for mail in site.mail())
        for each in listed:
            assert reports[each["ieid"]] == 1, f"{each} has {reports[each['ieid']]} reports"
            self.check_package(each["ieid"], each["name"], each["state"])
        for name in STORES:
            assert_valid_ocfl(site.store(name), objects=len(self.sent) - len(self.bad))
        return Counter(each["state"] for each in listed)

    def check_package(self, ieid, name, state):
        site, sent = self.site, self.sent[name]
        assert (state == "rejected") == (name in self.bad), (ieid, state)
        if state == "rejected":
            assert tree(site.home / "rejects" / ieid / name) == sent and not site.objects(ieid)
            return
        expected = {} if state == "withdrawn" else {f"sip-files/{path}": data for path, data in sent.items()}
        stored = site.stored(ieid)
        assert stored.pop("descriptor.xml") and stored == expected, ieid


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    site = Site(Path(tempfile.mkdtemp(prefix="daitss-soak-")))
    print(f"The archive is in {site.home}; it is kept if a check fails.", flush=True)
    site.configure({"workers": {"processes": 0, "retries": 8}})
    try:
        soak = Soak(site.up(), random.Random(asked.seed))
        for _ in range(asked.kills):
            soak.deposit()
            soak.request()
            soak.kill()
        states = soak.check()
    finally:
        site.down()
    remove(site.folder)
    print(f"After {asked.kills} kills every package is whole and counted once: {dict(states)}")


if __name__ == "__main__":
    main()
