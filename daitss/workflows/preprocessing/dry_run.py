"""An affiliate's dry run: the verdict on a package, as far as it can be reached with no archive."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from daitss import disk
from daitss.config.deposits import Limits, Profile
from daitss.fixity import verify
from daitss.model import Agreement, Description, Problem
from daitss.model.arrival import Arrival, Batch
from daitss.model.submission import Submission
from daitss.sip.agreement import resolve_agreement
from daitss.sip.checksum_sources.outside import entries_naming
from daitss.sip.reading import read_deposit, read_submission
from daitss.sip.sidecars import beside, lead_of

from .splitting import arrival_of

LEFT_TO_THE_ARCHIVE = (
    "that the account and project exist",
    "the virus scan",
    "signatures",
    "format validation and the account's minimum ingest levels",
    "whether the content is already archived",
    "the archive's own limits, and the account's profile unless --policy gives it",
)


@dataclass(frozen=True, slots=True)
class Checked:
    member: str
    """Its path within its batch. It is empty for a package that came alone."""
    agreement: Agreement | None
    description: Description
    files: int
    errors: tuple[Problem, ...]
    warnings: tuple[Problem, ...]


def check(
    path: Path,
    agreement: Agreement,
    profile: Profile,
    rules: Path | None,
    plain: bool = False,
    shared_lists: Iterable[Path] = (),
    warnings: tuple[Problem, ...] = (),
) -> Iterator[Checked]:
    """One verdict, or one for each member of a batch. `rules` is the folder of the Schematron files."""
    # A link is refused in a drop folder, but one that is typed here is the user's own.
    package = path.resolve() if path.is_symlink() and path.exists() else lead_of(path)
    entries = (entry for each in shared_lists for entry in entries_naming(package, each))
    arrival = Arrival(
        plain,
        listed=tuple((entry.href, claim) for entry in entries for claim in entry.claims),
        warnings=warnings,
    )
    with tempfile.TemporaryDirectory(prefix="daitss-check-") as folder:
        articles: dict[str, str] | None = {} if profile.journal_articles else None
        found = read_deposit(package, Path(folder, "sent"), Limits(), profile, rules, arrival, articles)
        if not isinstance(found, Batch):
            yield _checked("", found, agreement)
            return
        scratch = Path(folder, "member")
        for member in found.members:
            place, own = found.whole.root / member.path, arrival_of(member, found, arrival)
            submission = read_submission(place, scratch, Limits(), profile, rules, own)
            yield _checked(member.path, submission, agreement)
            disk.remove(scratch)


def check_delivery(
    name: str,
    parts: list[Path],
    lists: list[Path],
    agreement: Agreement,
    profile: Profile,
    rules: Path | None,
) -> Iterator[Checked]:
    """For the archives that a publisher sends side by side."""
    with tempfile.TemporaryDirectory(prefix="daitss-check-") as folder:
        (delivery := Path(folder, name)).mkdir()
        for path in {*parts, *lists, *(each for part in parts for each in beside(part))}:
            disk.link_or_copy(path.resolve(), delivery / path.name)
        yield from check(delivery, agreement, profile, rules)


def _checked(member: str, submission: Submission, given: Agreement) -> Checked:
    fixities = [verify(file) for file in submission.files if file.claims]
    # An old AIP's agreement was with the earlier repository.
    stated = () if submission.inheritance and given.account else submission.agreements
    agreement, disagreements = resolve_agreement(stated, given.account, given.project, None)
    errors = (*submission.errors, *disagreements, *(each for one in fixities for each in one.problems))
    warnings = (*submission.warnings, *(each for one in fixities for each in one.doubts))
    return Checked(member, agreement, submission.description, len(submission.files), errors, warnings)
