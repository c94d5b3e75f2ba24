import os
import pickle
from pathlib import Path

import pytest
from lxml import etree

from daitss import schemas
from daitss.model import Reference, ReferenceKind, UsageError
from daitss.schema_catalog import METS_SCHEMA, SchemaCatalog, bundled_schema
from daitss.schema_catalog.entries import read_index
from tests.formats.text.samples import COUNT_XSD, NOTE_DTD, NOTE_XSD, including, mets, schema, write
from tests.support.commands import daitss, records


def xsd(target, namespace=""):
    return Reference(ReferenceKind.SCHEMA, target, namespace)


def test_the_mets_schema_compiles_offline_and_takes_raw_file_names():
    pointer = '<div><mptr xmlns:x="http://www.w3.org/1999/xlink" LOCTYPE="URL" x:href="a[1]%.txt"/></div>'
    assert bundled_schema(METS_SCHEMA).validate(etree.XML(mets().replace("<div/>", pointer)))
    assert not bundled_schema(METS_SCHEMA).validate(etree.XML(mets().replace("<div/>", "")))


def test_a_versioned_mets_url_is_found_by_its_namespace():
    versioned = xsd("https://www.loc.gov/standards/mets/version17/mets.v1-7.xsd", "http://www.loc.gov/METS/")
    assert SchemaCatalog().find(versioned).name == "mets.xsd"


def test_the_namespace_that_two_schemas_share_means_the_agreement_as_the_index_says():
    space = "http://www.fcla.edu/dls/md/daitss/"
    assert SchemaCatalog().find(xsd("report.xsd", space)).name == "report.xsd"
    assert SchemaCatalog().find(xsd(f"{space}daitss.xsd", space)).name == "agreement.xsd"
    sharing = [entry.path.name for entry in SchemaCatalog().entries if entry.namespace == space]
    [named] = [entry.path.name for entry in read_index(Path(schemas.__file__).parent) if entry.namespace]
    assert sharing == [named, "report.xsd"]


def test_our_profile_of_premis_does_not_judge_deposits():
    assert SchemaCatalog().find(xsd("premis-profile.xsd", "http://www.loc.gov/premis/v3")) is None


def test_an_added_schema_is_found_by_url_before_namespace(tmp_path):
    catalog = SchemaCatalog(tmp_path / "schemas")
    [old] = catalog.add([write(tmp_path, {"note.xsd": NOTE_XSD})], "http://s.example/1/note.xsd")
    [new] = catalog.add([write(tmp_path, {"note.xsd": COUNT_XSD})], "http://s.example/2/note.xsd")
    assert catalog.find(xsd("https://S.example/1/note.xsd", "urn:note")) == old.path
    assert catalog.find(xsd("other.xsd", "urn:note")) == new.path
    assert catalog.find(xsd("note.xsd", "urn:other")) is None


@pytest.mark.parametrize("content", [NOTE_XSD[:-3], "<html>Not found</html>"])
def test_a_damaged_schema_is_not_added(tmp_path, content):
    catalog = SchemaCatalog(tmp_path / "schemas")
    with pytest.raises(UsageError, match="Fetch it again"):
        catalog.add([write(tmp_path, {"note.xsd": content})])
    assert catalog.added == ()


def test_adding_again_replaces(tmp_path):
    catalog = SchemaCatalog(tmp_path / "schemas")
    [old] = catalog.add([write(tmp_path, {"note.xsd": NOTE_XSD})])
    catalog.add([write(tmp_path, {"note.xsd": COUNT_XSD})])
    assert [entry.path.read_text() for entry in catalog.added] == [COUNT_XSD]
    assert not old.path.parent.exists()


def test_adding_the_same_file_again_never_shows_a_reader_a_part_of_it(tmp_path):
    catalog, given = SchemaCatalog(tmp_path / "schemas"), write(tmp_path, {"note.xsd": NOTE_XSD})
    [entry] = catalog.add([given])
    with entry.path.open("rb") as reading:
        assert catalog.add([given]) == [entry]
        assert os.fstat(reading.fileno()).st_ino != entry.path.stat().st_ino
    assert list(entry.path.parent.iterdir()) == [entry.path]


def test_the_parts_of_a_schema_find_each_other_and_no_deposit_replaces_them(tmp_path):
    files = {"whole.xsd": including("parts/count.xsd"), "parts/count.xsd": COUNT_XSD}
    write(tmp_path / "package", files)
    catalog = SchemaCatalog(tmp_path / "schemas")
    whole, part = catalog.add([tmp_path / "package" / name for name in files], "http://s.example/v1/note")
    assert part.urls == ("http://s.example/v1/parts/count.xsd",)
    resolver = pickle.loads(pickle.dumps(catalog.resolver(tmp_path / "package")))
    assert resolver.locate(xsd("parts/count.xsd"), whole.path) == part.path
    assert resolver.locate(xsd(part.urls[0]), whole.path) == part.path


@pytest.mark.parametrize(
    "target",
    [
        "../sch%C3%A9mas/a%20b.xsd",
        "./../schémas/a b.xsd",
        "..\\sche\u0301mas\\A B.XSD",
        "file:../schémas/a b.xsd",
        "file:///C:/Users/x/a%20b.xsd",
        "http://s.example/a%20b.xsd?v=1",
    ],
)
def test_a_package_file_is_found_in_the_forms_that_tools_write(tmp_path, target):
    wanted = write(tmp_path, {"schémas/a b.xsd": NOTE_XSD})
    assert (
        SchemaCatalog().resolver(tmp_path).locate(xsd(target, "urn:note"), tmp_path / "d" / "a.xml") == wanted
    )


def test_a_url_means_a_package_file_only_if_exactly_one_fits(tmp_path):
    write(tmp_path, {"1/a.xsd": NOTE_XSD, "2/a.xsd": COUNT_XSD, "3/a.xsd": schema("", "urn:other")})
    resolver, base = SchemaCatalog().resolver(tmp_path), tmp_path / "a.xml"
    assert resolver.locate(xsd("http://s.example/a.xsd", "urn:note"), base) is None
    assert resolver.locate(xsd("http://s.example/a.xsd", "urn:other"), base) == tmp_path / "3" / "a.xsd"


def test_an_operator_adds_lists_and_removes(tmp_path):
    write(tmp_path, {"daitss.toml": "", "set/note.dtd": NOTE_DTD})
    document = write(
        tmp_path, {"d/a.xml": '<!DOCTYPE note PUBLIC "-//X//Note//EN" "n.dtd"><note><to/></note>'}
    )
    home = ("--home", tmp_path)
    daitss(
        *home, "schema", "add", tmp_path / "set", "--url", "http://s.example", "--public-id", "-//X//Note//EN"
    )
    first = records(daitss(*home, "schema", "list", "--json"))[0]
    assert (first["source"], first["urls"]) == ("added", ["http://s.example/note.dtd"])
    assert records(daitss(*home, "inspect", document, "--json"))[0]["status"] == "valid"
    daitss(*home, "schema", "remove", "note.dtd")
    assert "schema list" in daitss(*home, "schema", "remove", "note.dtd", status=2).stderr
