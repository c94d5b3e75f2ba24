"""The description, the provenance and the note to the reader, which both formats have in the same places."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from daitss.aip import premis
from daitss.aip.rights import write_rights
from daitss.aip.vocabulary import AIP, PREMIS, XSI
from daitss.aip.writing import write_descriptor
from daitss.model import Description, Identifier, Package, escape_name, export, printable
from daitss.model.rights import embargoes_in

from .contents import Contents
from .description import as_dublin_core, as_mods

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
MODS_RECORD = "metadata/descriptive/mods.xml"
DC_RECORD = "metadata/descriptive/dc.xml"
PREMIS_RECORD = "metadata/preservation/premis.xml"
README = "documentation/README.txt"
PATHS = (MODS_RECORD, DC_RECORD, PREMIS_RECORD, README, export.DESCRIPTOR, export.CONTENTS)


def write(package: Package, contents: Contents, folder: Path) -> None:
    description = identified(package)
    write_lines(folder / MODS_RECORD, (DECLARATION, as_mods(description, package.collections)))
    write_lines(folder / DC_RECORD, (DECLARATION, as_dublin_core(description, package.collections)))
    write_lines(folder / PREMIS_RECORD, _premis(package, contents))
    write_lines(folder / README, map(printable, _readme(package, contents)))
    (folder / export.DESCRIPTOR).parent.mkdir(parents=True, exist_ok=True)
    write_descriptor(package, folder / export.DESCRIPTOR)
    contents.save(folder)


def identified(package: Package) -> Description:
    """Its description, with the identifiers that it has in this archive."""
    own = (Identifier(package.ieid, "ieid"), Identifier(package.uri, "uri"))
    return replace(package.description, identifiers=(*own, *package.description.identifiers))


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="\n") as out:
        out.writelines(f"{line}\n" for line in lines)


def digest_of(path: Path, algorithm: str = "sha256") -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest()


def _premis(package: Package, contents: Contents) -> Iterator[str]:
    yield DECLARATION
    yield f'<premis:premis xmlns:premis="{PREMIS}" xmlns:aip="{AIP}" xmlns:xsi="{XSI}" version="3.0">'
    yield premis.entity(package)
    for file in package.files:
        yield premis.file(package, file, (), contents.files.get(file.id, ""))
    yield from (premis.event(package, event) for event in package.events)
    yield from map(premis.agent, dict.fromkeys(agent for event in package.events for agent in event.agents))
    described = ((premis.file_uri(package, file.id), file.description) for file in package.files)
    for number, (uri, description) in enumerate(((package.uri, package.description), *described)):
        if description and description.rights:
            yield write_rights(description.rights, f"rights-{number}", premis.link_to(uri))
    yield "</premis:premis>"


def _readme(package: Package, contents: Contents) -> Iterator[str]:
    format = contents.format
    yield package.description.title or package.name
    yield ""
    yield f"This is version {package.version} of the package {package.ieid}, as {format.label}."
    yield f"{contents.archive} exported it on {contents.time:%Y-%m-%d}, and verified each file as it did so."
    yield from _listed(
        "It is INCOMPLETE. It lacks:", (f"{escape_name(k)}: {v}" for k, v in contents.missing.items())
    )
    closed = [(file.path, file.description) for file in package.stored_files]
    yield from _listed(
        "These embargoes go with it:",
        (
            f"{escape_name(what)}: {each.terms}"
            for what, description in (("The package", package.description), *closed)
            for each in embargoes_in(description)
        ),
    )
    yield from _listed(
        "It holds:",
        (
            f"{format.originals}/: the depositor's files, as they came",
            f"{format.inherited}/: what an earlier repository derived from them, if anything",
            f"{format.derived}/: what the archive derived from them or added, if anything",
            "METS.xml: the list of files, with their checksums, dates and descriptions",
            f"{MODS_RECORD} and {DC_RECORD}: the description, and the collections that the package is in",
            f"{PREMIS_RECORD}: formats, derivations, events and rights",
            "metadata/other/: all of that again, for a DAITSS archive that takes the package in",
        ),
    )
    renamed = (
        f"{path} is {escape_name(file.path)}"
        for file, path in contents.files_of(package)
        if path != f"{format.folder_of(file)}/{file.path}"
    )
    yield from _listed("These files have other names here, since a manifest cannot hold theirs:", renamed)
    links = (f"{escape_name(link.path)} leads to {escape_name(link.target)}" for link in package.links)
    yield from _listed("The depositor also sent these symbolic links, which the format cannot hold:", links)
    yield from _listed(
        "The depositor also sent these empty folders:", map(escape_name, package.empty_folders)
    )


def _listed(heading: str, items: Iterable[str]) -> list[str]:
    lines = [f"  {item}" for item in items]
    return ["", heading, *lines] if lines else []
