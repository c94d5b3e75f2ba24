"""The class that a scheduled rule can run on each package that it selects."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

from ..model import Finding, Package


class Action(ABC):
    """Register a subclass in the `daitss.actions` entry-point group; rules use the entry's name."""

    @abstractmethod
    def run(self, package: Package, folder: Path) -> Iterable[Finding]:
        """Each stored file is at `folder / file.location`: a verified copy, which is discarded afterwards.

        The findings go into the rule's history, and the gravest decides the outcome. After a crash it may
        run again on the same package.
        """
