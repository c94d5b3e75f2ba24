"""A package's errors or warnings as the console lists them: those of a kind together, under a heading."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from daitss.model import Problem

_HEADINGS = {
    "account-unknown": "The account is not known",
    "bag-invalid": "The bag breaks the rules of BagIt",
    "below-ingest-level": "Too little is known of a file for this account",
    "checksum-mismatch": "A file does not match its checksum",
    "checksum-missing": "No checksum came with a file",
    "checksum-unverified": "A checksum could not be verified",
    "collection-unknown": "The collection is not known",
    "conformance-failed": "A file does not meet the standard that it claims",
    "conformance-unchecked": "A file’s claim to a standard was not checked",
    "derivative-loss": "A converted copy lacks something",
    "descriptor-invalid": "The METS descriptor has faults",
    "duplicate": "The same content is already archived",
    "file-dropped": "A file was left out",
    "file-missing": "A listed file did not come",
    "format-invalid": "A file breaks the rules of its format",
    "format-unchecked": "A file’s format could not be checked",
    "harvest-guessed": "The files of a harvested record were guessed",
    "link-dropped": "A link was left out",
    "metadata-encoding-guessed": "The description’s encoding was guessed",
    "metadata-unmatched": "A description matches no file",
    "metadata-unreadable": "A description could not be read",
    "name-encoding-unknown": "The encoding of the files’ names is not known",
    "no-content": "There are no files to keep",
    "not-replaced": "A file was added, and replaced none",
    "not-scanned": "Not scanned for viruses",
    "not-unpacked": "A zip or the like could not be unpacked",
    "oxum-mismatch": "The bag’s count of its files is wrong",
    "package-unreadable": "The package could not be read",
    "preservation-failed": "A file could not be converted",
    "replaces-nothing": "The package to update was not found",
    "rights-date-unclear": "An embargo’s date is unclear",
    "rule-failed": "One of the account’s rules is not met",
    "size-mismatch": "A file is not of its stated size",
    "tar-unterminated": "The tar has no proper end",
    "test-package": "The package is marked as a test",
    "unchanged": "The update changed nothing",
    "undescribed-file": "A file is not in the package’s list",
    "unresolved-reference": "A file refers to something outside the package",
    "unsafe-path": "A file’s path is not safe to use",
    "virus-found": "A virus was found",
}


@dataclass
class Kind:
    code: str
    count: int = 0
    messages: dict[str, list[str]] = field(default_factory=dict)
    """Each with the files of which it is said."""

    @property
    def heading(self) -> str:
        return _HEADINGS.get(self.code) or self.code.replace("-", " ").capitalize()


def by_kind(problems: Iterable[Problem], most: int) -> list[Kind]:
    """All are counted, and the first `most` of each kind are kept. So a flood of one hides no other."""
    kinds: dict[str, Kind] = {}
    for problem in problems:
        kind = kinds.setdefault(problem.code, Kind(problem.code))
        kind.count += 1
        if kind.count <= most:
            kind.messages.setdefault(problem.message, []).extend([problem.file] if problem.file else [])
    return list(kinds.values())
