"""What every reader of ours must do, the manual's included. A new one needs only an entry in SAMPLES."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pytest

from daitss.config.deposits import Limits, Profile
from daitss.model import Role
from daitss.sip.files.limits import LimitCounter
from daitss.sip.files.listing import list_folder
from daitss.sip.package_root import find_package
from daitss.sip.problems import ReadingLog
from daitss.sip.readers.registry import installed_readers
from daitss.sip.readers.selection import ReaderSearch
from daitss.sip.upload_state import looks_unfinished
from tests.sip.archives import members_of, saved, zipped
from tests.sip.readers import documented
from tests.support import toys
from tests.support.old_aips import premis_object
from tests.support.parsing import mutations
from tests.support.sips import make_bag, make_sip, write_files


@dataclass(frozen=True)
class Sample:
    make: Callable
    """Given a folder and {path: content}, writes a sound package that has a checksum for each file."""
    prefix: str = ""
    """The folder in which it puts those files."""
    profile: dict = field(default_factory=dict)
    """The keys of the account's profile that it needs."""


def make_plain(folder, files):
    sums = "".join(f"{hashlib.md5(content).hexdigest()}  {name}\n" for name, content in files.items())
    return write_files(folder, files | {"all.md5": sums.encode()})


def make_thesis(folder, files):
    listed = "".join(f"<DISS_binary>{name}</DISS_binary>" for name in files if ".." not in name)
    record = f"<DISS_submission><DISS_content>{listed}</DISS_content></DISS_submission>"
    return write_files(make_plain(folder, files), {"book_DATA.xml": record.encode()})


def make_item(folder, files):
    contents = "".join(f"{name}\tbundle:ORIGINAL\n" for name in files).encode()
    return write_files(
        make_plain(folder, files), {"dublin_core.xml": b"<dublin_core/>", "contents": contents}
    )


def make_opex(folder, files):
    listed = "".join(f"<File>{name}</File>" for name in files)
    opex = f"<OPEXMetadata><Transfer><Manifest><Files>{listed}</Files></Manifest></Transfer></OPEXMetadata>"
    return write_files(make_plain(folder, files), {"book.opex": opex.encode()})


def make_roda(folder, files):
    made = {"aip.json": b'{"id": "book", "descriptiveMetadata": [], "representations": []}'}
    for path, content in files.items():
        above, _, name = ("", "", f"../../{path}") if ".." in path else path.rpartition("/")
        record = premis_object(f"urn:roda:premis:file:{name}", content, name).encode()
        made[os.path.join("representations/r/metadata/preservation", above, f"{len(made)}.xml")] = record
        made |= {} if ".." in path else {f"representations/r/data/{path}": content}
    return write_files(folder, made)


SAMPLES = {
    "RODA AIP": Sample(make_roda, prefix="representations/r/data/"),
    "DSpace item": Sample(make_item),
    "OPEX package": Sample(make_opex),
    "ProQuest thesis": Sample(make_thesis),
    "BagIt bag": Sample(make_bag, prefix="data/"),
    "METS package": Sample(make_sip),
    "plain folder": Sample(make_plain, profile={"plain_folders": True}),
    "scanning delivery": Sample(documented.make_delivery),
}
FILES = {"a.txt": b"alpha", "pages/é 日.txt": b"beta"}

OWN = [reader.name for reader in installed_readers().readers if reader.__module__.startswith("daitss.")]
# An article may lack files and still be archived, so tests/sip/journals/ holds it to a contract of its own.
OWN.remove("journal article")

pytestmark = pytest.mark.parametrize("kind", [*OWN, "scanning delivery"])


@pytest.fixture(autouse=True, scope="module")
def _documented_reader(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    with toys.installed(folder, documented.MODULE, documented.SOURCE, documented.ENTRY_POINTS):
        assert not installed_readers().broken
        yield


@pytest.fixture
def sample(kind):
    assert kind in SAMPLES, f"Add a sample of a {kind} to SAMPLES."
    return SAMPLES[kind]


@pytest.fixture
def package(sample, tmp_path):
    return sample.make(tmp_path / "book", FILES)


@pytest.fixture
def read(read, sample):
    return partial(read, **sample.profile)


def test_its_sample_goes_to_it_and_to_no_other_reader(kind, sample, package):
    listing = list_folder(package, LimitCounter(Limits()), ReadingLog())
    root = find_package(listing, "book", ReaderSearch(Limits(), Profile(**sample.profile)), enclosed=False)
    assert root.reader.name == kind


@pytest.mark.parametrize("enclosing", [None, "", "book/"], ids=["folder", "zip", "zip with a folder"])
def test_every_file_is_kept_unchanged_with_a_descriptor_first(sample, package, read, tmp_path, enclosing):
    sent = members_of(package)
    path = (
        package if enclosing is None else saved(tmp_path / "book.zip", zipped(members_of(package, enclosing)))
    )
    found = read(path)
    assert (found.name, found.faults, found.cautions) == ("book", set(), set())
    assert found.content == {sample.prefix + name: content for name, content in FILES.items()}
    assert found.files[0].role in (Role.DESCRIPTOR, Role.GENERATED)
    kept = {file.path: file.location.read_bytes() for file in found.files if file.role is not Role.GENERATED}
    assert kept == sent == members_of(package)


def test_a_changed_file_fails_its_checksum(sample, package, read):
    write_files(package, {f"{sample.prefix}a.txt": b"omega"})
    assert read(package).faults == {("checksum-mismatch", f"{sample.prefix}a.txt")}


def test_a_missing_file_is_named_and_waited_for(sample, package, read):
    (package / sample.prefix / "a.txt").unlink()
    assert read(package).faults == {("file-missing", f"{sample.prefix}a.txt")}
    assert looks_unfinished(package, Limits())


def test_an_unlisted_file_is_kept_with_a_warning(sample, package, read):
    found = read(write_files(package, {(extra := f"{sample.prefix}extra.txt"): b"x"}))
    assert not found.faults and found.content[extra] == b"x"
    assert [file for _, file in found.cautions] == [extra]


def test_a_listed_path_cannot_lead_out_of_the_package(sample, read, tmp_path):
    package = sample.make(tmp_path / "one/two/book", FILES | {"../../outside.txt": b"secret"})
    found = read(package)
    assert found.codes == {"unsafe-path"} and b"secret" not in found.content.values()


def test_a_link_is_refused(sample, package, read, tmp_path):
    link = package / sample.prefix / "a.txt"
    link.symlink_to(link.rename(tmp_path / "outside"))
    assert read(package).faults == {("unsafe-path", f"{sample.prefix}a.txt")}


@pytest.mark.parametrize("setting", ["files", "unpacked_bytes", "descriptor_bytes"])
def test_the_limits_hold(package, read, setting):
    assert read(package, Limits(**{setting: 2})).codes == {"limit-exceeded"}


def test_a_package_with_no_content_is_rejected(sample, read, tmp_path):
    package = sample.make(tmp_path / "book", {})
    # A file that lists nothing could itself be content.
    for empty in [name for name, content in members_of(package).items() if not content]:
        (package / empty).unlink()
    assert "no-content" in read(package).codes


def test_the_accounts_rules_apply(package, read, tmp_path):
    (tmp_path / "never.sch").write_text(
        '<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="/*">'
        """<report test="local-name() = 'mets'">No</report></rule></pattern></schema>"""
    )
    assert read(package, schematron_errors="never.sch").codes == {"rule-failed"}


def test_damaged_packaging_never_raises_or_loses_a_file(sample, package, read):
    sent = members_of(package)
    for name in sent.keys() - {sample.prefix + name for name in FILES}:
        for damaged in mutations(sent[name], 15):
            found = read(write_files(package, sent | {name: damaged}))
            looks_unfinished(package, Limits())
            assert {file.path for file in found.files} >= sent.keys()
