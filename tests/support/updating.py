"""Updates and erasures, as a person asks for them, and what a version then holds."""

import itertools

from daitss import disk
from daitss.access.deposits import deposits
from daitss.access.requests import requests
from daitss.model.arrival import Arrival
from tests.support.eager_site import call
from tests.support.sips import write_files
from tests.support.site import tree

_numbers = itertools.count(1)


def folder_of(site, files):
    folder = site.folder / "updates" / f"update-{next(_numbers)}"
    write_files(folder, files)
    return folder


def send_update(site, ieid, files, actor=None, **arrival):
    """Returns the deposit's own IEID, without waiting."""
    path = files if not isinstance(files, dict) else folder_of(site, files)
    return deposits.deposit(
        actor or site.actor,
        path.name,
        lambda into: disk.copy(path, into / path.name),
        arrival=Arrival(update=ieid, **arrival),
    )


def update(site, ieid, files, **arrival):
    return site.result(send_update(site, ieid, files, **arrival))


def erase(site, ieid, *paths, **options):
    """Returns the job as it ended."""
    request = requests.request_withdrawal(site.person(), ieid, "A complaint.", paths, **options)
    return site.finished(requests.approve_withdrawal(site.person(), request.id))


def content(site, ieid, version=None):
    """The depositor's files by path, as `daitss get` gives them, without a METS descriptor."""
    out = site.folder / "got" / str(next(_numbers))
    call(site, "get", ieid, "--out", out, *(("--version", version) if version else ()))
    found = tree(out / ieid / "sip-files")
    return {str(path): data for path, data in found.items() if not str(path).startswith("sip-")}


def traces(site, secret):
    """Every file of the home that has these bytes."""
    files = (path for path in site.home.rglob("*") if path.is_file())
    return [str(path.relative_to(site.home)) for path in files if secret in path.read_bytes()]
