"""Reads what was sent into one Submission, or into a Batch if it is several packages."""

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from daitss.config.deposits import Limits, Profile
from daitss.model import Description, EventType, Link, Role, Unavailable
from daitss.model.arrival import Arrival, Batch
from daitss.model.describing import with_settings
from daitss.model.inheritance import offer_key
from daitss.model.rights import with_statements
from daitss.model.submission import FileDetails, Submission, SubmittedFile, Succession
from daitss.plugin import PackageMetadata

from . import sidecars
from .batches import find_members
from .checksum_sources import outside
from .checksum_sources.zipped import verify_zipped
from .containers import volumes_of
from .earlier_systems import EarlierSystem, earlier_system_of
from .earlier_systems.archivematica import POINTER, read_pointer
from .files.inventory import Entry, Inventory
from .files.limits import LimitCounter
from .files.listing import Listing, list_folder
from .journals.deliveries import Delivery
from .journals.quality import apply_to_article, is_jats
from .metadata.describer import describe_by_files
from .metadata.rights import unclear_embargoes
from .metadata.rights_sheet import with_rights_from_sheets
from .metadata.spreadsheet import describe_by_spreadsheet
from .package_root import (
    BESIDE,
    PackageRoot,
    as_it_arrived,
    find_package,
    keep_what_is_beside,
    list_contents,
    package_name,
    wrapping_of,
)
from .problems import Incomplete, ReadingLog, Unreadable
from .profiles.name_patterns import describe_by_names
from .profiles.nested_archives import unpack_nested
from .profiles.schematron import apply_rules, rules_fit
from .readers.article import ArticleReader, is_delivery
from .readers.plain import PlainFolderReader
from .readers.selection import ReaderSearch, is_last_resort
from .stocktaking import take_stock
from .writing.descriptor import write_descriptor

GENERATED_DESCRIPTOR = "generated-mets.xml"


def read_deposit(
    path: Path,
    scratch: Path,
    limits: Limits,
    profile: Profile,
    schemas: Path | None,
    arrival: Arrival,
    articles: Mapping[str, str] | None = None,
) -> Submission | Batch:
    """Never alters `path`, and writes only below `scratch`. A package's faults are in the result's `errors`.

    `schemas` is the folder of the profile's Schematron files. The archive's own trouble raises Unavailable.
    `articles` is given if it may be a publisher's delivery: the account's latest, for `Sorting`.
    """
    may_split = not (arrival.in_batch or arrival.update or arrival.offer)
    return _Reading(path, scratch, limits, profile, schemas, arrival).read(may_split, articles)


def read_submission(
    path: Path,
    scratch: Path,
    limits: Limits,
    profile: Profile,
    schemas: Path | None = None,
    arrival: Arrival | None = None,
) -> Submission:
    """The same, for what is to be one package even if it holds several."""
    return _Reading(path, scratch, limits, profile, schemas, arrival or Arrival()).read_one()


class _Reading:
    def __init__(
        self,
        path: Path,
        scratch: Path,
        limits: Limits,
        profile: Profile,
        schemas: Path | None,
        arrival: Arrival,
        zipped: LimitCounter | None = None,
    ) -> None:
        """`zipped` is given for a zip in another package, and counts all that is unpacked of such zips."""
        self.zipped, self.counter = zipped or LimitCounter(limits), zipped or LimitCounter(limits)
        self.path, self.scratch, self.schemas = Path(os.path.abspath(path)), scratch.absolute(), schemas
        self.limits, self.arrival = limits, arrival
        is_plain = arrival.plain or profile.journal_articles
        self.profile = profile.model_copy(update={"plain_folders": True}) if is_plain else profile
        self.log = ReadingLog(warnings=list(arrival.warnings), events=list(arrival.events))
        self.listed_outside = [Entry(name, (claim,)) for name, claim in arrival.listed]

    def read_one(self) -> Submission:
        found = self.read(may_split=False)
        assert isinstance(found, Submission)
        return found

    def read(self, may_split: bool, articles: Mapping[str, str] | None = None) -> Submission | Batch:
        try:
            return self._read(may_split, articles)
        except Unreadable as fault:
            self.log.add_fault(fault)
            return self._with_log(Submission(package_name(self.path), self.path))
        except OSError as error:
            raise Unavailable(
                f"{self.path} could not be read or unpacked: {error}. Check the disk."
            ) from error

    def _read(self, may_split: bool, articles: Mapping[str, str] | None) -> Submission | Batch:
        path, limits, profile, log = self.path, self.limits, self.profile, self.log
        container, beside = wrapping_of(path, self.scratch, limits, profile), sidecars.beside(path)
        self.listed_outside += outside.entries_beside(path, beside, log)
        kept = self._kept(beside)
        if not self.arrival.in_batch:  # A batch has given each member its share of its lists already.
            for shared in (file for file in kept if file.location.parent != path.parent):
                self.listed_outside += self._listed_in(shared)
        if container:
            self.listed_outside = outside.verify_container(path, self.listed_outside, log)
        listing = list_contents(path, container, self.scratch, self.counter, profile, log)
        listing = listing if container else as_it_arrived(listing, self.arrival)
        name, search = package_name(path), ReaderSearch(limits, profile)
        is_single_file = not (container or path.is_dir())
        if is_single_file or self.arrival.article:
            is_article = profile.journal_articles or self.arrival.article
            root = PackageRoot(listing, [path.name], ArticleReader if is_article else PlainFolderReader)
        else:
            enclosed = bool(container) and listing.only_folder() not in self.arrival.known_folders
            root = find_package(listing, name, search, enclosed)
        batch = None
        if may_split and is_last_resort(root.reader) and not is_single_file:
            batch = self._batch(listing, kept, bool(container))
        is_whole = self.arrival.update or self.arrival.offer
        if not (batch or articles is None or is_whole or log.errors) and is_delivery(root):
            batch = self._articles(root, listing, kept, bool(container), articles)
        if batch:
            return batch.whole if batch.whole.errors else batch
        keep_what_is_beside(root, listing, log)
        root.beside = tuple({file.path: file for file in (*kept, *root.beside)}.values())
        return self._package(root, is_single_file)

    def _listed_in(self, shared: SubmittedFile) -> list[Entry]:
        if POINTER.fullmatch(shared.location.name):
            return read_pointer(shared.location, shared.path, self.path, self.log)
        return outside.entries_naming(self.path, shared.location)

    def _earlier_system(self, inventory: Inventory) -> EarlierSystem | None:
        """A take-over knows its AIPs by what they are read as, so one read otherwise must not pass."""
        system = earlier_system_of(inventory.listing, inventory.names, offered=bool(self.arrival.offer))
        if self.arrival.offer and self.arrival.offer != (
            system and offer_key(system.name, system.identifier)
        ):
            message = f"It was offered as {self.arrival.offer}, and does not read so. Use `daitss ingest`."
            self.log.error("package-unreadable", message)
        if system:
            system.prepare(inventory)
        return system

    def _batch(self, listing: Listing, kept: tuple[SubmittedFile, ...], is_unpacked: bool) -> Batch | None:
        name = package_name(self.path)
        whole = Inventory(listing, [name], self.limits, self.profile, ReadingLog())
        if not (members := find_members(whole, self.scratch / "peek", self.listed_outside)):
            return None
        if listing.unterminated:
            self.log.add_fault(_cut_short())
        if not is_unpacked:
            # A folder's members are listed again, and each then answers for what is wrong in it.
            folders = tuple(f"{member.path}/".lstrip("/") for member in members)
            self.log.errors = [each for each in self.log.errors if not (each.file or "").startswith(folders)]
        return Batch(self._with_log(Submission(name, listing.root, kept)), tuple(members))

    def _articles(
        self,
        root: PackageRoot,
        listing: Listing,
        kept: tuple[SubmittedFile, ...],
        is_unpacked: bool,
        earlier: Mapping[str, str],
    ) -> Batch | None:
        whole = Inventory(listing, root.names, self.limits, self.profile, ReadingLog())
        delivery = Delivery(whole, self.scratch, is_unpacked, earlier)
        if not (found := delivery.take_apart(self.listed_outside, even_one=root.reader is not ArticleReader)):
            return None
        if listing.unterminated:
            self.log.add_fault(_cut_short())
        return Batch(self._with_log(Submission(root.names[-1], found[0], kept)), tuple(found[1]))

    def _package(self, root: PackageRoot, is_single_file: bool = False) -> Submission:
        profile, log = self.profile, self.log
        inventory = Inventory(root.listing, root.names, self.limits, profile, log)
        inventory.arrival = self.arrival
        system, inheritance = self._earlier_system(inventory), None
        is_settled = bool(system and system.was_read_before)
        # A list that is sent by itself is the content, and is not about what else should have come.
        metadata = take_stock(root.reader, inventory, may_reject=not is_single_file)
        outside.claim_files(inventory, self.listed_outside)
        if metadata and system:
            metadata, inheritance = system.inherit(inventory, metadata)
        if metadata and not is_settled:
            verify_zipped(inventory, self.scratch / "zipped", self._read_zipped, self.zipped)
        stated = metadata or PackageMetadata()
        description = stated.description if is_settled else self._description(stated.description, inventory)
        description = self._with_given(description)
        of_files = ((file.path, file.description) for file in inventory.described.values())
        log.warnings += unclear_embargoes(chain([(None, description)], of_files))
        inventory.warn_of_missing_checksums()
        if root.listing.unterminated:
            _require_proof_that_it_is_whole(inventory)
        unpack_nested(inventory, () if is_settled else profile.unpack, self.scratch / "nested")
        files = list(inventory.described.values())
        if metadata and metadata.descriptor is None:
            files.insert(0, self._generated(files, description))
            kind = "single file" if is_single_file else root.reader.name
            log.record(EventType.CREATION, f"Generated the descriptor {GENERATED_DESCRIPTOR} for the {kind}")
        if metadata and (profile.schematron_errors or profile.schematron_warnings):
            # An account has one set of rules for all kinds of package, so one with no METS is given some.
            checked = files[0] if files and rules_fit(files[0]) else self._generated(files, description)
            named = checked.path if checked.role is Role.DESCRIPTOR else None
            apply_rules(checked.location, named, profile, self.schemas or Path(), log)
            # A text in another DTD is checked in ingest, once JATS has been made of it.
            if (text := inventory.described.get(inventory.article)) and is_jats(text.location):
                apply_to_article(text.path, [text.location], profile, self.schemas or Path(), log)
        submission = Submission(
            root.names[-1],
            root.listing.root,
            (*files, *root.beside),
            tuple(root.listing.empty_folders),
            description,
            tuple(dict.fromkeys(stated.agreements)),
            links=tuple(Link(*link) for link in root.listing.links.items()),
            collections=stated.collections,
            follows=self._follows(inventory.follows),
            inheritance=inheritance,
        )
        return self._with_log(submission)

    def _follows(self, stated: Succession | None) -> Succession | None:
        """The package that its depositor named goes before any that it names itself."""
        if not self.arrival.update:
            return stated
        return Succession(
            self.arrival.update, complete=self.arrival.complete or bool(stated and stated.complete)
        )

    def _description(self, stated: Description, inventory: Inventory) -> Description:
        """From the best source to the worst."""
        description = describe_by_files(describe_by_spreadsheet(stated, inventory), inventory)
        description = with_rights_from_sheets(description, inventory)
        if not self.arrival.update:  # What is only guessed must not replace what the package has already.
            description = replace(description, title=description.title or inventory.last_resort_title)
            content = (file.path for file in inventory.described.values() if file.role is Role.CONTENT)
            names = (inventory.names[-1], *content)
            description = describe_by_names(description, names, self.profile.name_patterns, self.log)
        return description

    def _with_given(self, description: Description) -> Description:
        """With what was given at the deposit."""
        # One title for a whole batch would hide each package's own.
        has_own_title = self.arrival.in_batch and description.title
        if given := [each for each in self.arrival.settings if not (has_own_title and each[0] == "title")]:
            note = "\n".join(f"{name} = {value}" for name, value in given)
            self.log.record(
                EventType.METADATA_MODIFICATION, "Took the description given with the deposit", note
            )
        return with_statements(with_settings(description, given), self.arrival.rights)

    def _read_zipped(self, path: Path, scratch: Path, stated: list[Entry]) -> Submission:
        limits = self.limits.model_copy(update={"nesting": self.limits.nesting - 1})
        lenient = Profile(plain_folders=True, remote_files=True, zip_code_page=self.profile.zip_code_page)
        listed = tuple((entry.href, claim) for entry in stated for claim in entry.claims)
        return _Reading(path, scratch, limits, lenient, None, Arrival(listed=listed), self.zipped).read_one()

    def _kept(self, beside: list[Path]) -> tuple[SubmittedFile, ...]:
        """Sidecars go to aip-files/, so that sip-files/ stays exactly the package. Volumes are unpacked."""
        volumes = volumes_of(self.path)
        kept = [
            _beside(path.name, path, FileDetails())
            for path in beside
            if path.is_file() and path not in volumes
        ]
        paperwork = sidecars.paperwork_of(self.path)
        if paperwork in beside and paperwork.is_dir() and not paperwork.is_symlink():
            for name in list_folder(paperwork, LimitCounter(self.limits), self.log).sizes:
                details = self.arrival.details_of_paperwork.get(name, FileDetails())
                kept.append(_beside(f"batch/{name}", paperwork / name, details))
        return tuple(kept)

    def _generated(self, files: list[SubmittedFile], description: Description) -> SubmittedFile:
        target = self.scratch / GENERATED_DESCRIPTOR
        self.scratch.mkdir(parents=True, exist_ok=True)
        write_descriptor(target, files, description, None)
        return SubmittedFile(
            target.name, target, target.stat().st_size, Role.GENERATED, mime="application/xml"
        )

    def _with_log(self, submission: Submission) -> Submission:
        return replace(
            submission,
            errors=tuple(dict.fromkeys(self.log.errors)),
            warnings=tuple(dict.fromkeys(self.log.warnings)),
            events=tuple(self.log.events),
        )


def _beside(name: str, location: Path, details: FileDetails) -> SubmittedFile:
    return SubmittedFile(
        f"{BESIDE}/{name}", location, location.stat().st_size, Role.GENERATED, details=details
    )


def _require_proof_that_it_is_whole(inventory: Inventory) -> None:
    """A tar that was cut between two members looks like one whose maker left out its closing blocks.

    A list of checksums is no proof, since the next folder may have had a list of its own.
    """
    if inventory.log.incomplete or not inventory.own_lists:
        inventory.log.add_fault(_cut_short())
    else:
        message = (
            "The tar has no closing blocks. All that its manifest lists is there, but nothing shows whether "
            "more followed. Compare the files in this report with those that you sent."
        )
        inventory.warn("tar-unterminated", message)


def _cut_short() -> Incomplete:
    message = (
        "The tar has no closing blocks, and no manifest shows it to be whole. Make it again and resend it."
    )
    return Incomplete("package-unreadable", message)
