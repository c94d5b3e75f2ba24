"""Decides what a file is and whether it is sound: is it bad, or only mislabelled? Runs in the sandbox.

The *purported* format is the one that the file's stated MIME type or extension claims. A *carrier* is a
generic format that others are built on, such as ZIP. The *fallback* is plain text. docs/formats.md has the
table of outcomes that this module implements.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath

from daitss.model import Agent, Finding, Format, IngestLevel, ReferenceKind, Severity, Status, Verdict
from daitss.model.interruptions import BROKEN_PLUGINS, NO_VALIDATOR
from daitss.model.verdict import DOCUMENT_TYPE, typed_name
from daitss.plugin import Resolver

from .identification import BARE_CONTAINERS, Identification, identify
from .registry import Registry, Validator, agents_of
from .validation import Reading, read

BYTESTREAM = Format("Bytestream")
_HEAD = 4096


@dataclass(frozen=True, slots=True)
class Specimen:
    """A file to judge, and what is claimed of it."""

    location: Path
    name: str
    size: int
    mime: str = ""
    root: Path | None = None
    """The folder of its package, which its references may point into."""
    has_checksum: bool = False
    """Whether its sender stated one. An empty file is then meant to be empty, and is no failed copy."""

    @property
    def extension(self) -> str:
        return PurePosixPath(self.name).suffix[1:].lower()

    def head(self) -> bytes:
        with self.location.open("rb") as file:
            return file.read(_HEAD)


class Evidence:
    """What is known of one file: its claim, its signatures, and what each validator makes of it.

    A validator reads the file only when its opinion is needed, and at most once.
    """

    def __init__(
        self, specimen: Specimen, registry: Registry, resolver: Resolver, matched: Identification | None
    ) -> None:
        self._path, self._registry, self._resolver = specimen.location, registry, resolver
        self._extension, self._has_checksum = specimen.extension, specimen.has_checksum
        self._claimed = registry.claimed_by(specimen.mime, specimen.name)
        self._head = specimen.head()
        self._identity = identify(self._path, specimen.extension, self._head, matched)
        self._readings: dict[Validator, Reading] = {}
        self._recognitions: dict[Validator, bool] = {}

    @property
    def agents(self) -> tuple[Agent, ...]:
        """The validators that have read the file, and their tools."""
        return tuple(dict.fromkeys(agent for kind in self._readings for agent in agents_of(kind)))

    def unchecked(self, *findings: Finding) -> Verdict:
        """Give the verdict of identification alone. An extension proves nothing, so only the basis has it."""
        matches = self._identity.matches
        level = IngestLevel.IDENTIFIED if matches else IngestLevel.INTACT
        found = matches[0] if matches else BYTESTREAM
        basis = self._identity.basis
        return Verdict(found, Status.UNCHECKED, level, basis, findings=findings, signature_puid=found.puid)

    def verdict(self) -> Verdict:
        if not self._head:
            return self._empty()
        return self._as_claimed(self._purported) if self._purported else self._unclaimed()

    def _as_claimed(self, purported: Validator) -> Verdict:
        """Judge a file that claims a format for which there is a validator."""
        recognised = self._recognised(purported)
        if recognised and purported.generic:
            # It is the carrier that it claims to be, but may be more: an EPUB named .zip is an EPUB.
            built_on_it = (self._read(kind) for kind in self._others if self._outranks_carrier(kind))
            fitting = (one for one in built_on_it if one.status not in (Status.INVALID, Status.MALFORMED))
            return self._verdict_from(next(fitting, None) or self._read(purported))
        # It has the claimed format's signature, so any fault in it is damage and not a wrong label.
        if recognised and (not purported.fallback or self._read(purported).status.sound):
            return self._verdict_from(self._read(purported))
        # It may be mislabelled. Prefer another format that it is sound as, then the claimed one unless it is
        # malformed as that, then a format that only PRONOM knows.
        other = None if self._signature_lacks_validator else self._best_other()
        if other and other.status.sound:
            return self._verdict_from(other)
        own = self._read(purported)
        if _only_identified(own):  # It is one of the other formats that go by that name.
            return self._without_validator()
        if own.status is not Status.MALFORMED:
            return self._verdict_from(own)
        if self._signature_lacks_validator and self._foreign_match:
            return self._reidentified(self._without_validator(), purported)
        # It is malformed either way, and its bytes say as what.
        is_damaged_other = other and self._recognised(other.validator) and self._vouched_for(other.validator)
        return self._verdict_from(
            other if other and (is_damaged_other or other.status is not Status.MALFORMED) else own
        )

    def _unclaimed(self) -> Verdict:
        """Judge a file whose name and stated type point to no validator, by its content alone."""
        if self._signature_lacks_validator:
            return self._without_validator()
        best = self._best_other()
        if best and best.status is not Status.MALFORMED:
            return self._verdict_from(best)
        text = self._as_fallback()
        # Some signatures match anywhere, as in a note that quotes an e-mail. Text needs the validator's too.
        if best and self._vouched_for(best.validator) and (self._recognised(best.validator) or not text):
            return self._verdict_from(best)
        return self._verdict_from(text) if text else self._without_validator()

    @cached_property
    def _purported(self) -> Validator | None:
        if not self._claimed:
            return None
        kind = next(filter(self._recognised, self._claimed), self._claimed[0])
        is_shared = self._extension in kind.shared_extensions and not self._recognised(kind)
        return None if is_shared and self._as_fallback() else kind

    @cached_property
    def _others(self) -> list[Validator]:
        """The other formats that its content or its extension points to, the likeliest first."""
        likely = [
            kind
            for kind in self._registry.validators
            if not (kind is self._purported or kind.fallback)
            and (self._has_signature_of(kind) or self._extension in kind.extensions or self._recognised(kind))
        ]
        return sorted(likely, key=lambda kind: (kind.generic, not self._has_signature_of(kind)))

    def _best_other(self) -> Reading | None:
        """Return the first sound reading as another format, or else the least bad one.

        Carriers are not tried if a more specific format recognises the file, so that a damaged EPUB does not
        pass as a sound ZIP.
        """
        tried = []
        for kind in self._others:
            if kind.generic and any(map(self._outranks_carrier, self._others)):
                break
            tried.append(self._read(kind))
            if tried[-1].status.sound:
                return tried[-1]
        return min(tried, key=lambda reading: reading.status is Status.MALFORMED, default=None)

    def _outranks_carrier(self, kind: Validator) -> bool:
        return not kind.generic and self._recognised(kind)

    @cached_property
    def _signature_lacks_validator(self) -> bool:
        """Whether PRONOM matched a format that no validator judges, even if one judges its carrier."""
        kinds = self._registry.validators
        is_bare = all(match.puid in BARE_CONTAINERS for match in self._identity.matches)
        return bool(self._identity.matches) and not any(
            self._has_signature_of(kind)
            or (self._signature_mime in kind.mime_types and self._recognised(kind))
            or (is_bare and not kind.fallback and self._recognised(kind))
            for kind in kinds
        )

    @property
    def _signature_mime(self) -> str:
        """The MIME type of the signature match. PRONOM gives none for bare containers."""
        mimes = (match.mime for match in self._identity.matches)
        return next((mime for mime in mimes if mime != BYTESTREAM.mime), "")

    @cached_property
    def _foreign_match(self) -> Format | None:
        """A signature match that says more than any validator's PUIDs do."""
        unlisted = (match for match in self._identity.matches if match.puid not in self._registry.puids)
        return next((match for match in unlisted if match.puid not in BARE_CONTAINERS), None)

    def _has_signature_of(self, kind: Validator) -> bool:
        return any(match.puid in kind.puids for match in self._identity.matches)

    def _vouched_for(self, kind: Validator) -> bool:
        """Whether PRONOM or libmagic agrees that the file is of this format, or PRONOM sees its carrier."""
        carriers = (each for each in self._registry.validators if each.generic and self._recognised(kind))
        return (
            any(map(self._has_signature_of, (kind, *carriers))) or self._identity.opinion in kind.mime_types
        )

    def _recognised(self, kind: Validator) -> bool:
        if kind not in self._recognitions:
            try:
                self._recognitions[kind] = kind.recognises(self._head, self._path)
            except Exception:
                self._recognitions[kind] = kind in self._claimed
        return self._recognitions[kind]

    def _read(self, kind: Validator) -> Reading:
        if kind not in self._readings:
            self._readings[kind] = read(kind, self._path, self._resolver)
        return self._readings[kind]

    def _as_fallback(self) -> Reading | None:
        kind = self._registry.fallback
        reading = self._read(kind) if kind else None
        return reading if reading and reading.status.sound else None

    def _verdict_from(self, reading: Reading) -> Verdict:
        kind, found = reading.validator, _typed(self._format_of(reading), reading)
        malformed = reading.status is Status.MALFORMED
        verdict = Verdict(
            found,
            reading.status,
            _level(reading),
            f"{self._identity.basis}; read as {kind.name}",
            kind.name,
            findings=(*reading.findings, *(() if malformed else _carrier_notice(kind, found))),
            metadata=reading.metadata,
            bitstreams=tuple(reading.bitstreams),
            inhibitors=tuple(reading.inhibitors),
            references=tuple(reading.references),
            conformance=tuple(reading.claims.values()),
            signature_puid=self._signature_puid(kind, found),
        )
        if malformed:
            return self._demoted(verdict)
        if self._purported and kind is not self._purported:
            return self._reidentified(verdict, self._purported)
        return verdict

    def _signature_puid(self, kind: Validator, found: Format) -> str | None:
        """Damage can spoil PRONOM's signature, as when a PDF has lost its end, and leave the validator's."""
        if not kind.fallback and (self._has_signature_of(kind) or self._recognised(kind)):
            return found.puid
        return next((match.puid for match in self._identity.matches), None)

    def _demoted(self, verdict: Verdict) -> Verdict:
        """Record a malformed file as plain text or a bytestream, since it is no instance of its format."""
        text = self._as_fallback()
        return replace(
            verdict,
            format=self._format_of(text) if text else BYTESTREAM,
            ingest_level=IngestLevel.IDENTIFIED if text else IngestLevel.INTACT,
            purported=verdict.validator,
        )

    def _reidentified(self, verdict: Verdict, purported: Validator) -> Verdict:
        message = f"Its name or stated type says {purported.name}, but it is {verdict.format.name}."
        notice = Finding("reidentified", Severity.WARNING, message)
        return replace(verdict, purported=purported.name, findings=(notice, *verdict.findings))

    def _format_of(self, reading: Reading) -> Format:
        """The most exact of PRONOM's answer and the validator's."""
        kind, identity = reading.validator, self._identity
        # One validator may judge a family, as of documents and spreadsheets, so its first type may be wrong.
        # A match that the validator overrules may be of another medium, as a movie's sound is.
        medium = identity.opinion.partition("/")[0]
        agreed = (
            m.mime for m in identity.matches if reading.puid in (None, m.puid) or m.mime.startswith(medium)
        )
        found_types = (*agreed, identity.opinion, *(match.mime for match in identity.matches))
        fitting = (mime for mime in found_types if mime in kind.mime_types)
        preferred = next(fitting, None) or next(iter(kind.mime_types), BYTESTREAM.mime)
        # The file has the validator's signature and a further one, so it is a variety of that format or is
        # built on it, as a camera's raw file is on TIFF. Text has no signature, and is only ever text.
        variety = (
            None if reading.puid or kind.fallback or self._has_signature_of(kind) else self._foreign_match
        )
        if variety and self._recognised(kind):
            return variety if variety.mime != BYTESTREAM.mime else replace(variety, mime=preferred)
        for found in (*identity.matches, *identity.guesses):
            if found.puid in kind.puids and reading.puid in (None, found.puid):
                return (
                    found
                    if found.mime in (kind.mime_types or [found.mime])
                    else replace(found, mime=preferred)
                )
        possible = [puid for puid in kind.puids if puid in identity.possibilities]
        puid = reading.puid or next(iter(possible or kind.puids), None)
        return Format(kind.name, puid, str(reading.metadata.get("version", "")), preferred)

    def _without_validator(self) -> Verdict:
        matches = self._identity.matches
        subject = f"No validator knows {matches[0].name}" if matches else "The format was not identified"
        if self._registry.broken:
            names = ", ".join(self._registry.broken)
            subject += f". {BROKEN_PLUGINS}, and `daitss formats` says why: {names}"
        # A validator that failed might have known the file.
        failures = (reading.failure for reading in self._readings.values() if reading.failure)
        return self.unchecked(Finding(NO_VALIDATOR, Severity.UNCHECKED, f"{subject}."), *failures)

    def _empty(self) -> Verdict:
        if self._purported is None or self._has_checksum:
            return self.unchecked(Finding(NO_VALIDATOR, Severity.UNCHECKED, "The file is empty."))
        empty = self.unchecked(Finding("empty-file", Severity.FATAL, "The file is empty.", 0))
        return replace(empty, status=Status.MALFORMED, purported=self._purported.name)


def _typed(found: Format, reading: Reading) -> Format:
    """A document type is a format of its own, unless PRONOM has a more exact name than the carrier's."""
    kind, document_type = reading.validator, reading.metadata.get(DOCUMENT_TYPE)
    if not document_type or found.puid not in kind.puids[:1]:
        return found
    return replace(found, name=typed_name(kind.name, str(document_type)[:200]), version="")


def _carrier_notice(kind: Validator, found: Format) -> tuple[Finding, ...]:
    if found.puid is None or found.puid in kind.puids:
        return ()
    message = f"It was checked as {kind.name}. No validator knows the further rules of {found.name}."
    return (Finding("checked", Severity.INFO, message),)


def _only_identified(reading: Reading) -> bool:
    return any(finding.code == NO_VALIDATOR for finding in reading.findings)


def _level(reading: Reading) -> IngestLevel:
    """Work out the ingest level. A validator that did not finish may have missed a restriction."""
    if reading.inhibitors or reading.failure or _only_identified(reading):
        return IngestLevel.IDENTIFIED
    if not (reading.metadata or reading.bitstreams):
        return IngestLevel.UNRESTRICTED
    # Well-formed is enough for the top level only if the file names no schema or DTD to be valid against.
    named = any(each.kind in (ReferenceKind.SCHEMA, ReferenceKind.DTD) for each in reading.references)
    valid = reading.status is Status.VALID or (reading.status is Status.WELL_FORMED and not named)
    return IngestLevel.VALID if valid else IngestLevel.CHARACTERISED
