"""What operators and disks do to the archive. A command may be refused; it may not lose anything."""

import itertools
import os
import subprocess
from contextlib import suppress

from daitss.disk import remove
from daitss.model import DaitssError
from tests.soak.checks import despite_kills
from tests.support.commands import daitss, records

_MOST_STORES = 4


class Acts:
    def __init__(self, stream):
        self.stream, self.site, self.chance = stream, stream.site, stream.chance
        self.numbers, self.unplugged, self.spoilt = itertools.count(3), None, set()
        self.backups = []
        self.back_up()

    def draw(self, restores):
        acts = [self.corrupt] * 2 + [self.back_up, self.clone, self.add, self.retire, self.withdraw]
        acts += [self.plug_in if self.unplugged else self.unplug] * 2 + [self.restore] * 2 * restores
        return self.chance.choice(acts)

    def run(self, *arguments):
        return self.site.run(*arguments, status=None)

    def active(self):
        return self.site.archive.stores.active

    def corrupt(self):
        """One copy of a package that has two. With a store away, the other copy may not be at hand."""
        whole = [ieid for ieid in despite_kills(self.stream.kept) if ieid not in self.spoilt]
        if self.unplugged or not whole:
            return
        self.spoilt.add(ieid := self.chance.choice(whole))
        ours, theirs = self.chance.sample(self.site.objects(ieid), 2)
        path = self.chance.choice(sorted(each for each in ours.glob("v1/**/*.*") if each.is_file()))
        original, kind = theirs / path.relative_to(ours), self.chance.randrange(4)
        path.unlink()
        if kind == 0:
            path.write_bytes(b"rot")
        elif kind == 1:
            path.symlink_to(original)
        elif kind == 2:
            with suppress(FileNotFoundError):
                os.link(original, path)

    def withdraw(self):
        with suppress(DaitssError, IndexError):
            self.stream.withdraw(self.chance.choice(self.stream.kept()))

    def add(self):
        if len(self.active()) < _MOST_STORES:
            name = f"copy-{next(self.numbers)}"
            self.run("store", "add", name, "--path", self.site.store(name))

    def retire(self):
        self.run("store", "retire", self.chance.choice(self.active()))

    def unplug(self):
        """It stays away for some rounds. Damage is mended first, or it might hold the only sound copy."""
        if self.run("audit", "--repair").returncode == 0:
            self.spoilt.clear()
            self.unplugged = self.chance.choice(self.active())
            self.site.store(self.unplugged).rename(self.site.folder / "unplugged")

    def plug_in(self):
        (self.site.folder / "unplugged").rename(self.site.store(self.unplugged))
        self.unplugged = None

    def back_up(self):
        self.backups += [made["path"] for made in self.site.json("backup", status=None)]

    def restore(self):
        self.site.run("down")
        self.stream.before_restore.update(self.stream.sent)
        self.run("restore", self.chance.choice(self.backups))
        self.site.up()

    def clone(self):
        """A second home with the same stores, whose operator tidies up."""
        home, kind = self.site.folder / "clone", self.chance.randrange(3)

        def run(*arguments):
            return daitss("--home", home, *arguments, env=self.site.env, status=None)

        if kind == 0:
            self.site.run("down")
            subprocess.run(["cp", "-a", self.site.home, home], check=True)
            self.site.up()
        else:
            run("restore", self.chance.choice(self.backups), *["--drill"] * (kind == 1))
        try:
            run("up", "--detach", "--port", "0")
            for ieid in despite_kills(self.stream.kept)[:1]:
                asker, approver = self.stream.asker.person.email, self.stream.approver.person.email
                for asked in records(run("withdraw", ieid, "--note", "Drill", "--by", asker, "--json")):
                    run("approve", asked["request"], "--by", approver)
            for name in ("scratch-1", "scratch-2"):
                run("store", "add", name)
            for name in self.active():
                run("store", "retire", name)
            run("audit", "--repair")
        finally:
            run("down")
        remove(home)

    def settle(self):
        """Finish what the acts left half done, as the commands' messages ask."""
        if self.unplugged:
            self.plug_in()
        despite_kills(self.stream.kept)  # The last kill may have left the database in recovery.
        self.run("rebuild")
        self.site.idle(900)
        # A restore can forget a store that was away during a withdrawal. The audit then names its old files.
        found = self.site.json("audit", "--repair", status=None)
        for ieid in {each["ieid"] for each in found if "--finish-withdrawal" in each.get("message", "")}:
            self.site.run("audit", "--repair", "--finish-withdrawal", ieid)
        for name in set(self.site.archive.stores.names).difference(self.active()):
            self.site.run("store", "retire", name)
        self.spoilt.clear()
