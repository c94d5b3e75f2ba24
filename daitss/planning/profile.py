"""The format profile: what is held, by format, and which packages hold each format."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from daitss.catalog.connection import Session
from daitss.catalog.planning import profiles
from daitss.catalog.planning.format_counts import SUCCEEDING
from daitss.catalog.planning.profiles import FormatKey, HeldFile, Holder, Scope, Tally
from daitss.model import Format, IngestLevel, Role, Status, Verdict
from daitss.preserve.plans import ActionPlan, ActionPlans

from .risk import Rating, rating

UNIDENTIFIED = "unidentified"


@dataclass(frozen=True)
class FormatShare:
    """One format's share of a profile, which the chart shows as a bar."""

    format: FormatKey
    version: str
    validators: frozenset[str]
    plan: ActionPlan | None
    files: int
    bytes: int
    levels: tuple[int, ...]
    """How many files reach each ingest level, from 0 up."""
    succeeded: int
    """Files that have a sound, stored migration or normalization."""
    by_archive: int
    """Files that the archive made or fetched."""
    partial: int
    """Harvested files that were judged by their first bytes alone."""

    @property
    def rating(self) -> Rating:
        return rating(self.format.puid, self.plan)

    @property
    def renderers(self) -> tuple[str, ...]:
        return self.plan.renderers if self.plan else ()

    @property
    def label(self) -> str:
        return f"{self.format.name} {self.version}".strip()

    @property
    def selector(self) -> str:
        """What names this format, and no other, in a drill-down."""
        return self.format.selector

    def is_called(self, name: str) -> bool:
        others = {*self.validators, self.format.puid} if self.format.puid else {UNIDENTIFIED}
        return name.strip().casefold() in map(str.casefold, (self.selector, self.format.name, *others))


@dataclass(frozen=True)
class HolderFormats:
    """What one package or record holds of a format, and what it holds beside it."""

    holder: Holder
    files: int
    bytes: int
    with_parallel: int
    """How many of those files it also has in another format."""
    parallels: Sequence[FormatKey]
    others: Sequence[tuple[FormatKey, int]]
    """Every other format there, with its number of files."""


def profile(session: Session, plans: ActionPlans, scope: Scope) -> list[FormatShare]:
    """The commonest format first."""
    by_format = defaultdict(list)
    for tally in profiles.tallies(session, scope):
        by_format[FormatKey(tally.puid, tally.format).selector].append(tally)
    bars = (_bar(alike, plans) for alike in by_format.values())
    return sorted(bars, key=lambda bar: (-bar.files, -bar.bytes, bar.selector))


def _bar(tallies: Sequence[Tally], plans: ActionPlans) -> FormatShare:
    """A validator may name a PUID differently from PRONOM. The name that most files bear is shown."""
    usual = max(tallies, key=lambda tally: (tally.files, tally.format, tally.version))
    puid = usual.puid or None
    verdict = Verdict(Format(usual.format, puid), Status.UNCHECKED, IngestLevel.INTACT, "", usual.validator)
    return FormatShare(
        FormatKey(puid, usual.format),
        usual.version,
        frozenset(tally.validator for tally in tallies if tally.validator),
        plans.for_verdict(verdict),
        sum(tally.files for tally in tallies),
        sum(tally.bytes for tally in tallies),
        tuple(sum(tally.files for tally in tallies if tally.ingest_level == level) for level in IngestLevel),
        sum(tally.files for tally in tallies if tally.succeeded),
        sum(tally.files for tally in tallies if tally.by_archive),
        sum(tally.partial for tally in tallies),
    )


def drill_down(
    session: Session, scope: Scope, bars: Sequence[FormatShare], start: int, most: int
) -> list[HolderFormats]:
    """Some of the packages or records behind these bars."""
    found = profiles.holders(session, scope, [bar.format for bar in bars], start, most)
    return [_holder_formats(holder, list(files), {bar.selector for bar in bars}) for holder, files in found]


def _selector(file: HeldFile) -> str:
    return file.format.selector


def _holder_formats(holder: Holder, files: Sequence[HeldFile], selectors: Collection[str]) -> HolderFormats:
    chosen = [file for file in files if _selector(file) in selectors]
    rest = [file for file in files if _selector(file) not in selectors]
    names = {_selector(file): file.format for file in rest}
    by_tie: dict[tuple[str, str], set[str]] = defaultdict(set)
    for file in rest:
        for tie in _ties(file):
            by_tie[tie].add(_selector(file))
    parallels = [{other for tie in _ties(file) for other in by_tie.get(tie, ())} for file in chosen]
    return HolderFormats(
        holder,
        len(chosen),
        sum(file.size for file in chosen),
        sum(map(bool, parallels)),
        [names[selector] for selector in sorted(set().union(*parallels))],
        [(names[selector], count) for selector, count in Counter(map(_selector, rest)).most_common()],
    )


def _ties(file: HeldFile) -> Iterable[tuple[str, str]]:
    """What a file shares with its parallels. Masters and access copies are often in different folders."""
    if file.role in SUCCEEDING:
        return [("original", file.source)]
    if file.role is Role.CONTENT:
        return [("original", file.id), ("stem", PurePosixPath(file.path).stem.casefold())]
    return [("original", file.id)]
