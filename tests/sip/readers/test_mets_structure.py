"""The order that a structMap gives."""

import pytest

from daitss.sip.readers.mets.structure import places

FILES = "".join(
    f'<file ID="{name}"><FLocat xlink:href="scans/{name}%20é.tif"/></file>' for name in ("a", "b", "c")
)
PATHS = [f"rep/scans/{name} é.tif" for name in "abc"]


def pages(*orders):
    return "".join(
        f'<div {order}><fptr FILEID="{name}"/></div>' for name, order in zip("abc", orders, strict=False)
    )


@pytest.mark.parametrize(
    ("maps", "wanted"),
    [
        ('<structMap><div><fptr FILEID="c"/><fptr FILEID="a"/><fptr FILEID="c"/></div></structMap>', "ca"),
        (f"""<structMap><div>{pages('ORDER="10"', 'ORDER="2"', 'ORDER="1"')}</div></structMap>""", "cba"),
        (f"""<structMap><div>{pages('ORDER="2"', "", 'ORDER="1"')}</div></structMap>""", "abc"),
        (
            '<structMap><div><fptr><seq><area FILEID="b"/><area FILEID="a"/></seq></fptr></div></structMap>',
            "ba",
        ),
        (
            f'<structMap TYPE="LOGICAL"><div>{pages("", "", "")}</div></structMap>'
            '<structMap TYPE="PHYSICAL"><div><fptr FILEID="b"/><fptr FILEID="a"/></div></structMap>',
            "ba",
        ),
        ('<structMap><div><fptr FILEID="unknown"/></div></structMap>', ""),
        ("<structMap><div>", ""),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_come_as_the_physical_map_has_them(maps, wanted, encoding, tmp_path):
    start = '<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink">'
    (tmp_path / "0").write_text(
        f"{start}<fileSec><fileGrp>{FILES}</fileGrp></fileSec>{maps}</mets>", encoding
    )
    found = places({"rep/METS.xml": tmp_path / "0"}, PATHS)
    assert [each.path for each in found] == [f"rep/scans/{name} é.tif" for name in wanted]
