"""Gives the files of an earlier system's AIP their places, and names them so in all that is said of them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from daitss.aip.links import leading_out
from daitss.catalog.accounts import Account
from daitss.model import Origin, Problem, Role
from daitss.model.inheritance import Derivation, Inheritance, Layout
from daitss.model.submission import Submission, SubmittedFile

_LONGEST_NAME = 255


def for_account(submission: Submission, account: Account | None) -> Submission:
    """Its agreement was with the earlier repository. Only a project that this account can have holds."""
    if not (submission.inheritance and account):
        return submission
    known = {each.casefold() for each in account.projects}
    fitting = (each for each in submission.agreements if not known or each.project.casefold() in known)
    return replace(submission, agreements=tuple(replace(each, account=account.code) for each in fitting)[:1])


def in_own_places(submission: Submission) -> Submission:
    """Call it after the signatures are checked, since those vouch for the files as they were sent."""
    if not (inheritance := submission.inheritance):
        return submission
    sent = [file for file in submission.files if file.role.origin is Origin.DEPOSITOR]
    placed = {file.path: file for file in sent}
    if inheritance.layout:
        placed = _placed(sent, inheritance, inheritance.layout)
        submission = _laid_out(submission, placed, inheritance.layout)

    def locations(paths: Iterable[str]) -> tuple[str, ...]:
        return tuple(f"{file.role.folder}/{file.path}" for file in filter(None, map(placed.get, paths)))

    def renamed(path: str) -> str:
        return placed[path].path if path in placed else path

    events = (
        replace(
            each,
            files=locations(each.files),
            outputs=locations(each.outputs),
            stated_in=renamed(each.stated_in),
        )
        for each in submission.events
    )
    derivations = {
        location: Derivation(each.kind, locations(each.sources))
        for path, each in inheritance.derivations.items()
        for location in locations([path])
    }
    return replace(
        submission,
        events=tuple(events),
        warnings=tuple(replace(each, file=each.file and renamed(each.file)) for each in submission.warnings),
        inheritance=replace(inheritance, derivations=derivations, layout=None),
    )


def _placed(sent: list[SubmittedFile], inheritance: Inheritance, layout: Layout) -> dict[str, SubmittedFile]:
    """The export's own files go to aip-files/, so that sip-files/ is just what the first depositor sent."""
    waiting, placed = {file.path: file for file in sent}, {}
    for path, (own, role) in layout.places.items():
        if file := waiting.pop(path, None):
            placed[path] = replace(file, path=own, role=role)
    for path, file in waiting.items():
        placed[path] = replace(file, path=f"{inheritance.folder}/export/{path}", role=Role.GENERATED)
    return placed


def _laid_out(submission: Submission, placed: dict[str, SubmittedFile], layout: Layout) -> Submission:
    beside = (file for file in submission.files if file.role.origin is not Origin.DEPOSITOR)
    files, root = (*placed.values(), *beside), submission.root / layout.originals
    is_there = not _is_unsafe(layout.originals) and any(file.location.is_relative_to(root) for file in files)
    return replace(
        submission,
        name=submission.name if _is_unsafe(layout.name) or "/" in layout.name else layout.name,
        root=root if is_there else submission.root,
        files=files,
        empty_folders=layout.empty_folders,
        links=layout.links,
        errors=(*submission.errors, *_faults(files, layout)),
    )


def _faults(files: Iterable[SubmittedFile], layout: Layout) -> Iterator[Problem]:
    """These paths are only the export's word. No disk has shown that they can all stand together."""
    others = (*layout.empty_folders, *(link.path for link in layout.links))
    places = [
        *((file.role.folder, file.path) for file in files),
        *((Role.CONTENT.folder, each) for each in others),
    ]
    folders = {(top, str(above)) for top, path in places for above in PurePosixPath(path).parents}
    escaping, seen = {(Role.CONTENT.folder, link.path) for link in leading_out(layout.links)}, set()
    for place in places:
        if _is_unsafe(place[1]) or place in seen or place in folders or place in escaping:
            message = "The export gives this path, which leads out or is another's. Export the package again."
            yield Problem("unsafe-path", message, place[1])
        seen.add(place)


def _is_unsafe(path: str) -> bool:
    try:
        names = os.fsencode(path).split(b"/")
    except UnicodeError:
        return True
    return any(name in (b"", b".", b"..") or b"\0" in name or len(name) > _LONGEST_NAME for name in names)
