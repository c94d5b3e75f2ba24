from daitss.model import Reference, ReferenceKind
from daitss.schema_catalog import SchemaCatalog


def add_suite(catalog, folder, version):
    (suite := folder / version).mkdir(exist_ok=True)
    (suite / "paper.dtd").write_text(f'<!-- "-//Marsh//DTD Paper v{version}//EN" --><!ELEMENT paper EMPTY>')
    (suite / "common.ent").write_text(f"<!-- {version} -->")
    catalog.add(sorted(suite.iterdir()))


def test_versions_of_a_dtd_keep_their_own_modules_and_judge_only_their_own_documents(tmp_path):
    catalog = SchemaCatalog(tmp_path / "schemas")
    for version in ("1.0", "2.0", "2.0"):
        add_suite(catalog, tmp_path, version)
    assert len(catalog.added) == 4
    first = catalog.find(Reference(ReferenceKind.DTD, "any.dtd", "-//Marsh//DTD Paper v1.0//EN"))
    assert catalog.find(Reference(ReferenceKind.ENTITY, "common.ent"), first).read_text() == "<!-- 1.0 -->"
    assert catalog.find(Reference(ReferenceKind.DTD, "paper.dtd", "-//Marsh//DTD Paper v3.0//EN")) is None
    assert "v2.0" in catalog.find(Reference(ReferenceKind.DTD, "paper.dtd")).read_text()
