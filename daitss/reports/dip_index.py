"""The page that shows a DIP to a person: what it is, each file beside its best form, and its history."""

import os
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from daitss.model import FileRecord, Origin, Package, Role
from daitss.model.package import DESCRIPTOR, DIP_CHECKSUMS
from daitss.plugin import Conversion

from .conversions import by_file
from .descriptions import facts_of
from .history import history_of
from .report import template
from .wording import size_in_words, status_in_words, time_in_words

_DERIVED = (Role.MIGRATED, Role.LOCALIZED, Role.NORMALIZED)
"""The best first."""
_TOLD = ("virus-found", "preservation-failed")


@dataclass(frozen=True)
class _Shown:
    name: str
    href: str
    """Empty if the DIP lacks the file."""
    about: str


@dataclass(frozen=True)
class _Row:
    original: _Shown
    facts: Sequence[tuple[str, str]]
    forms: Sequence[_Shown]
    remarks: Sequence[str]


def write_index(package: Package, archive_name: str, missing: Container[str], path: Path) -> None:
    """`missing` has the locations of the files that the DIP lacks. The page is written as it is made."""
    support = [file for file in package.stored_files if file.origin is Origin.ARCHIVE and not file.source]
    page = template("dip_index.html").generate(
        title=package.description.title or package.name,
        archive=archive_name,
        facts=_facts(package),
        lacking=sum(file.location in missing for file in package.stored_files),
        rows=_rows(package, missing),
        support=[_shown(file, missing) for file in support],
        links=package.links,
        history=history_of(package),
        descriptor=DESCRIPTOR,
        checksums=DIP_CHECKSUMS,
    )
    with path.open("w", encoding="utf-8") as out:
        out.writelines(page)


def _facts(package: Package) -> list[tuple[str, str]]:
    collections = (each.description.title or each.id for each in package.collections)
    facts = [
        *facts_of(package.description),
        ("Part of", " / ".join(collections)),
        ("Deposited as", package.name),
        ("Deposited by", " / ".join(filter(None, (package.agreement.account, package.agreement.project)))),
        ("Archived", time_in_words(package.ingested)),
        ("Archive's identifier", f"{package.ieid}, version {package.version}"),
    ]
    return [fact for fact in facts if fact[1]]


def _rows(package: Package, missing: Container[str]) -> Iterator[_Row]:
    files = package.stored_files
    said = by_file(package.events, {file.id for file in files})
    derived: dict[str, dict[tuple[Role, str], FileRecord]] = defaultdict(dict)
    for file in files:
        if file.role in _DERIVED:  # Of a result in parts, the first leads to the others.
            # A rendition is listed too, since it is what a person will want to open.
            is_rendition = file.path.endswith(f"/{Conversion.RENDITION}")
            derived[file.source].setdefault((file.role, file.id if is_rendition else file.made_by), file)
    warned, paths = defaultdict(list), {file.id: file.path for file in files}
    for warning in package.warnings:
        if warning.code in _TOLD:
            warned[warning.file].append(warning.message)
    originals = (file for file in files if file.origin is Origin.DEPOSITOR)
    for file in sorted(originals, key=lambda file: (file.role is not Role.CONTENT, file.path)):
        forms = sorted(derived.get(file.id, {}).values(), key=lambda form: _DERIVED.index(form.role))
        localized = ["Its copy refers to schemas that are in this package."] * any(
            form.role is Role.LOCALIZED for form in forms
        )
        inherited = [f"An earlier repository derived it{_source_of(file, paths)}."] if file.derived_as else []
        yield _Row(
            _shown(file, missing),
            facts_of(file.description) if file.description else (),
            [_shown(form, missing) for form in forms],
            [*inherited, *said.get(file.id, ()), *localized, *warned.get(file.path, ())],
        )


def _source_of(file: FileRecord, paths: Mapping[str, str]) -> str:
    return f" from {paths[file.derived_from]}" if file.derived_from in paths else ""


def _shown(file: FileRecord, missing: Container[str]) -> _Shown:
    href = "" if file.location in missing else quote(os.fsencode(file.location))
    about = f"{file.verdict.format.name}, {size_in_words(file.size)}, {status_in_words(file.verdict)}"
    return _Shown(file.path, href, about)
