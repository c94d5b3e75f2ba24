"""The everyday work of the soak, and its kills."""

import os
import signal
import time
from contextlib import suppress

from daitss.access.requests import requests
from daitss.daemon.control import describe, pids
from daitss.model import DaitssError
from tests.support.site import tree
from tests.support.updating import send_update

ADDED = "added-"


class Stream:
    def __init__(self, site, chance):
        self.site, self.chance = site, chance
        self.account = site.account()
        self.asker, self.approver = site.person(self.account), site.person()
        self.sent, self.bad = {}, set()
        self.archived = {}
        """The name of each package that was ever seen archived, by IEID."""
        self.withdrawn = set()
        """The IEIDs that two people asked to withdraw."""
        self.before_restore = set()
        """The names of the packages whose reports a restore may have repeated or forgotten."""
        self.added = {}
        """By its name, the IEID and the bytes of each file that an update was to add."""
        self.erased = set()
        """The names of those that two people asked to erase."""

    def deposit(self):
        count = self.chance.choice([1, 1, 2, 5, 150])
        files = {f"{number}.txt": self.chance.randbytes(500).hex().encode() for number in range(count)}
        sip = self.site.sip(self.account, files)
        if self.chance.random() < 0.1:
            (sip / "0.txt").write_bytes(b"x" * 1000)
            self.bad.add(sip.name)
        self.sent[sip.name] = tree(sip)
        sip.rename(self.site.home / "incoming" / self.account / sip.name)

    def kept(self):
        """The IEIDs of the packages that must be readable."""
        self.archived |= dict(self.site.sql("SELECT ieid, name FROM packages WHERE state = 'archived'"))
        return [ieid for ieid in self.archived if ieid not in self.withdrawn]

    def request(self):
        """A request that fails because the database is down was simply not made."""
        with suppress(DaitssError, IndexError):
            ieid, kind = self.chance.choice(self.kept()), self.chance.randrange(9)
            if kind < 2:
                requests.request_dip(self.site.actor, ieid)
            elif kind < 4:
                requests.correct_description(self.site.actor, ieid, {"issue": str(time.time())})
            elif kind < 7:
                self.add_to(ieid)
            elif kind < 8:
                self.erase(self.chance.choice(list(self.added)))
            else:
                self.withdraw(ieid)

    def add_to(self, ieid):
        name, data = f"{ADDED}{self.chance.randbytes(4).hex()}", self.chance.randbytes(500).hex().encode()
        (path := self.site.folder / name).write_bytes(data)
        send_update(self.site, ieid, path)
        self.added[name] = (ieid, data)

    def erase(self, name):
        request = requests.request_withdrawal(self.asker, self.added[name][0], "Soak", [name])
        self.erased.add(name)
        requests.approve_withdrawal(self.approver, request.id)

    def withdraw(self, ieid):
        request = requests.request_withdrawal(self.asker, ieid, "Soak")
        self.withdrawn.add(ieid)
        requests.approve_withdrawal(self.approver, request.id)

    def kill(self):
        home = self.site.archive.home
        alive = pids(home)
        for pid in alive if self.chance.random() < 0.05 else [self.chance.choice(alive)]:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(self.chance.uniform(0.1, 1.2))
        if describe(home) is None:
            self.site.up()
