import itertools

import pytest

from daitss.config.deposits import Limits, Profile
from daitss.fixity import verify
from daitss.model import Role
from daitss.model.arrival import Arrival, Batch
from daitss.sip.containers import split_suffix
from daitss.sip.reading import read_deposit, read_submission
from daitss.workflows.preprocessing.splitting import arrival_of
from tests.sip.archives import members_of, saved, zipped
from tests.support.sips import write_files


class Taken:
    """One deposit that a delivery gave."""

    def __init__(self, submission):
        self.description, self.collections = submission.description, submission.collections
        self.follows, self.events = submission.follows, submission.events
        own = [file for file in submission.files if file.role is not Role.GENERATED]
        self.files = {file.path: file.location.read_bytes() for file in own}
        errors = (*submission.errors, *(each for file in own for each in verify(file).problems))
        self.errors = {(each.code, each.file) for each in errors}
        self.warnings = {
            (one.code, one.file) for one in submission.warnings if one.code != "checksum-missing"
        }
        self.marks = {
            file.path: [(each.scheme, each.value) for each in file.description.identifiers]
            for file in own
            if file.description
        }

    def field(self, label):
        return [value for name, value in self.description.fields if name == label]


@pytest.fixture(params=["folder", "zip"])
def deliver(request, tmp_path):
    """The deposits that these files give, by name. Nothing may be lost, and nothing sent may change."""
    numbers = itertools.count()

    def deliver(files, earlier=None, limits=None, **keys):
        folder, limits = tmp_path / str(next(numbers)), limits or Limits()
        sent = write_files(folder / "sent/delivery", files)
        path = sent if request.param == "folder" else saved(folder / "delivery.zip", zipped(files))
        profile = Profile(journal_articles=True, **keys)
        found = read_deposit(path, folder / "scratch", limits, profile, tmp_path, Arrival(), earlier or {})
        assert members_of(sent) == files
        if not isinstance(found, Batch):
            return {found.name: Taken(found)}
        kept = set(members_of(found.whole.root).values())
        assert all(data in kept for name, data in files.items() if not split_suffix(name)[1])
        taken = {}
        for number, member in enumerate(found.members):
            place, arrival = found.whole.root / member.path, arrival_of(member, found, Arrival())
            scratch = folder / f"member-{number}"
            taken[member.path] = Taken(read_submission(place, scratch, limits, profile, tmp_path, arrival))
            taken[member.path].paperwork = set(member.paperwork)
        return taken

    return deliver
