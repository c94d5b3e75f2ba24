"""A package on its way to becoming a version, with its files on disk."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from daitss.model import Event, FileRecord, Package, Problem
from daitss.model.history import VERSION
from daitss.model.plain_data import plain_data
from daitss.model.provenance import now


@plain_data
@dataclass(frozen=True)
class Draft:
    """Each stage of ingest returns a new draft. One that has `errors` is rejected, and never stored."""

    package: Package
    root: Path
    """The folder that holds the depositor's files."""
    elsewhere: Mapping[str, Path] = field(default_factory=dict)
    """By id, each file that is not at its own path below `root`."""
    errors: tuple[Problem, ...] = ()
    interrupted: tuple[Problem, ...] = ()
    """The warnings of failed preservation that are the archive's fault."""
    on_disk: frozenset[str] | None = None
    """The ids of the files whose bytes are at hand, if not all are. Earlier versions hold the others."""

    def locate(self, file: FileRecord) -> Path:
        return self.elsewhere.get(file.id) or self.root / file.path

    def changed(self, **parts: Any) -> Self:
        return replace(self, package=replace(self.package, **parts))

    def next_version(self) -> Self:
        """Call it after adding the event that tells of the change, which is given the version's number."""
        number, (*earlier, last) = self.package.version + 1, self.package.events
        marked = replace(last, measures={**last.measures, VERSION: number})
        return self.changed(version=number, modified=now(), events=(*earlier, marked))

    def adding(
        self, events: Iterable[Event] = (), warnings: Iterable[Problem] = (), errors: Iterable[Problem] = ()
    ) -> Self:
        package = self.package
        noted = self.changed(
            events=(*package.events, *events), warnings=tuple(dict.fromkeys((*package.warnings, *warnings)))
        )
        return replace(noted, errors=(*self.errors, *errors))
