"""The layout of an archive's home."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Home:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "daitss.toml"

    @property
    def identity_file(self) -> Path:
        """Says which archive this home is. It is in no backup."""
        return self.root / "identity.json"

    @property
    def incoming(self) -> Path:
        return self.root / "incoming"

    @property
    def work(self) -> Path:
        return self.root / "work"

    @property
    def rejects(self) -> Path:
        return self.root / "rejects"

    @property
    def outgoing(self) -> Path:
        return self.root / "outgoing"

    @property
    def mail(self) -> Path:
        return self.root / "mail"

    @property
    def services(self) -> Path:
        return self.root / "services"

    @property
    def signatures(self) -> Path:
        """The virus signatures that `daitss virus update` fetched."""
        return self.root / "signatures"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def action_plans(self) -> Path:
        """This archive's own plans, which override the built-in ones."""
        return self.root / "action_plans"

    @property
    def schemas(self) -> Path:
        """The schemas that operators have added."""
        return self.root / "schemas"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def backups(self) -> Path:
        return self.root / "backups"


def plain_path(root: Path) -> Path:
    """Absolute and without `..`, since paths below the home are compared as they are written."""
    return root.resolve() if ".." in root.parts else root.absolute()
