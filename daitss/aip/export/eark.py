"""An export as an E-ARK AIP (CSIP and AIP 2.1). Originals and derivatives have separate representations."""

import posixpath
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

from daitss.model import FileRecord, Package
from daitss.model.export import ExportFormat

from . import mets, records
from .contents import Contents

_SCHEMA = "schemas/daitss-aip.xsd"
_FOLDERS = {each: posixpath.dirname(each) for each in ExportFormat.EARK.folders}
PATHS = (mets.NAME, _SCHEMA, *(f"{each}/{mets.NAME}" for each in _FOLDERS.values()))


def write(package: Package, contents: Contents, folder: Path) -> None:
    parts, names = mets.Mets(package, contents, folder), []
    schema = resources.files("daitss.schemas").joinpath("aip.xsd").read_text(encoding="utf-8")
    records.write_lines(folder / _SCHEMA, schema.splitlines())
    for data, place in _FOLDERS.items():
        held = (each for each in contents.files_of(package) if contents.format.folder_of(each[0]) == data)
        if files := [(file, path.removeprefix(f"{place}/")) for file, path in held]:
            names.append(posixpath.basename(place))
            records.write_lines(folder / place / mets.NAME, _representation(parts, names[-1], files))
    records.write_lines(folder / mets.NAME, _root(parts, names))


def _representation(parts: mets.Mets, name: str, files: Sequence[tuple[FileRecord, str]]) -> Iterator[str]:
    yield from parts.opening(name, mets.CSIP_PROFILE)
    yield from parts.file_descriptions(file for file, _ in files)
    yield f'<fileSec ID="{name}-files">'
    yield from mets.group(f"{name}-data", "Data", (parts.file(*each) for each in files))
    yield "</fileSec>"
    data = mets.division(f"{name}-content", "Data", [f"{name}-data"])
    # RODA takes a representation's status from this TYPE.
    yield from mets.structure(
        f"{name}-structure", name, [data], "ORIGINAL" if name == "original" else "OTHER"
    )
    yield "</mets>"


def _root(parts: mets.Mets, names: Sequence[str]) -> Iterator[str]:
    ieid, pointers = parts.package.ieid, {name: f"representations/{name}/{mets.NAME}" for name in names}
    yield from parts.opening(ieid, mets.CSIP_PROFILE)
    yield from parts.metadata()
    yield '<fileSec ID="files">'
    yield from mets.group("documentation", "Documentation", [parts.record("readme", records.README)])
    yield from mets.group("schemas", "Schemas", [parts.record("schema", _SCHEMA)])
    for name, path in pointers.items():
        yield from mets.group(name, f"Representations/{name}", [parts.record(f"{name}-mets", path)])
    yield "</fileSec>"
    divisions = [
        mets.metadata_division(),
        mets.division("documentation-files", "Documentation", ["documentation"]),
        mets.division("schema-files", "Schemas", ["schemas"]),
        # CSIP 101 wants this only where there are no divisions like the next, but validators want it always.
        mets.division("representations", "Representations", names),
        *(
            f'<div ID="{name}-representation" LABEL="Representations/{name}">'
            f'<mptr{mets.link_to(path)} xlink:title="{name}"/></div>'
            for name, path in pointers.items()
        ),
    ]
    yield from mets.structure("structure", ieid, divisions)
    yield "</mets>"
