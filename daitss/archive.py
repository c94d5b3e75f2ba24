"""One archive's parts, each made when first needed so that a command pays only for what it uses."""

from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .catalog import accounts
from .catalog.connection import Catalog, Session
from .config.addresses import database_url, scanner_address
from .config.home import Home
from .config.policy import Policy
from .config.settings import Config, load

if TYPE_CHECKING:
    from .config.identity import HomeIdentity
    from .examine.examiner import Examiner
    from .examine.extraction import Extractors
    from .examine.virus import Scanner
    from .isolation import Sandbox
    from .preserve.engine import Preserver
    from .preserve.plans import ActionPlans
    from .storage.stores import Stores


class Archive:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.home = config.home
        self.settings = config.settings
        self.catalog = Catalog(database_url(config))
        self._edition = _edition(config.home)
        if config.modified_ns is not None:
            self._edition.settings[config.home.settings_file] = config.modified_ns

    def transaction(self) -> AbstractContextManager[Session]:
        return self.catalog.transaction()

    def policy_of(self, account: str) -> Policy:
        """The defaults, if there is no such account."""
        with self.transaction() as session:
            found = accounts.find(session, account)
        return found.policy if found else Policy()

    @cached_property
    def stores(self) -> "Stores":
        from .storage.stores import Stores

        return Stores(self.config, self.identity)

    def identity(self) -> "HomeIdentity":
        """Asked afresh each time, since an operator can take the stores over while work goes on."""
        from .catalog.stores.ownership import current_identity

        return current_identity(self.config, self.catalog)

    @cached_property
    def sandbox(self) -> "Sandbox":
        """For all that reads a stranger's bytes. Its child sees one package."""
        from .isolation import Bounds, Sandbox
        from .preloading import preload_all

        return Sandbox(Bounds.of(self.config), preload_all)

    @cached_property
    def matcher(self) -> "Sandbox":
        """For Siegfried alone, which takes longer to load than a small package does to ingest."""
        from .isolation import Bounds, Sandbox

        matcher = Sandbox(Bounds.of(self.config))
        matcher.work_in(self.home.work)
        return matcher

    @cached_property
    def unconfined(self) -> "Sandbox":
        """For the operator's own code and keys. It only keeps a crash or a hang from the worker."""
        from .isolation import Sandbox

        return Sandbox(bounds=None)

    @cached_property
    def examiner(self) -> "Examiner":
        from .examine.examiner import Examiner

        return Examiner(self.sandbox, self.home.schemas, self.settings.validation, self.scanner, self.matcher)

    @cached_property
    def extractors(self) -> "Extractors":
        from .examine.extraction import Extractors

        return Extractors(self.sandbox, self.settings.validation.seconds)

    @cached_property
    def scanner(self) -> "Scanner | None":
        """None on a machine with no ClamAV."""
        from .examine.virus import Scanner

        address = scanner_address(self.config)
        return Scanner(address) if address else None

    @cached_property
    def plans(self) -> "ActionPlans":
        from .preserve.plan_files import load_plans

        return load_plans(self.home.action_plans)

    @cached_property
    def preserver(self) -> "Preserver":
        from .preserve.engine import Preserver

        return Preserver(self.plans, self.settings.preservation, self.sandbox, self.examiner.examine_made)

    def warm_up(self) -> None:
        """Load the plans and the parsers."""
        from .examine.identification import siegfried_agent

        self.sandbox.warm_up()
        self.matcher.call(siegfried_agent, seconds=None, reads=[self.home.work])
        list(self.plans)

    def current(self) -> "Archive":
        """This archive, or a new one if its settings, plans or schemas have been edited since."""
        if _edition(self.home) == self._edition:
            return self
        fresh = Archive(load(self.home.root))
        # Sandboxes are slow to start, and a child remembers nothing that can be edited but schemas.
        if fresh._edition.schemas == self._edition.schemas:
            for name, sandbox in self._sandboxes().items():
                if sandbox.bounds == getattr(fresh, name).bounds:
                    setattr(fresh, name, vars(self).pop(name))
        self.close()
        return fresh

    def close(self) -> None:
        for sandbox in self._sandboxes().values():
            sandbox.close()
        self.catalog.close()

    def _sandboxes(self) -> dict[str, "Sandbox"]:
        return {name: vars(self)[name] for name in ("sandbox", "matcher", "unconfined") if name in vars(self)}


class _Edition(NamedTuple):
    """When each file that an operator may edit was last changed."""

    settings: dict[Path, int]
    schemas: dict[Path, int]


def _edition(home: Home) -> _Edition:
    return _Edition(_times(home.settings_file, *home.action_plans.glob("*")), _times(*home.schemas.glob("*")))


def _times(*paths: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in paths if path.exists()}
