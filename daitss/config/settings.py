"""daitss.toml as a whole."""

import os
import re
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from daitss.model import UsageError, arks

from .audit import Audit, Backup
from .deposits import Limits, Watch
from .desk import Desk
from .examination import Validation, Virus
from .harvest import Harvest
from .home import Home, plain_path
from .mail import Mail
from .network import Network
from .preservation import Preservation
from .reading import Section, key_as_written, read_toml, typed_value, validated
from .sandbox import Sandbox
from .services import Broker, Database, Workers
from .signatures import Signing
from .storage import Storage, Store
from .viewing import Viewing
from .web import Web
from .withdrawal import Withdrawals


class Identity(Section):
    name: str = Field(default="DAITSS archive", description="How reports and descriptors name this archive.")
    uri_prefix: str = Field(
        default="info:daitss/",
        pattern=r"^[A-Za-z][\w+.-]*:\S*$",
        description="A package's URI is this and its IEID.",
    )
    naan: str = Field(
        default="", description="The number that the ARK Alliance gave you. With it, packages get ARKs."
    )
    ark_shoulder: str = Field(
        default="d1", description="Letters and a digit that set these ARKs apart from your other systems'."
    )

    @field_validator("naan", mode="before")
    @classmethod
    def _is_a_naan(cls, written: object) -> str:
        naan = str(written).strip().lower().removeprefix("ark:").strip("/")
        if naan and not re.fullmatch(f"[{arks.BETANUMERIC}]{{5,9}}", naan):
            raise ValueError(f"{written!r} is not a NAAN. Give the five digits alone, such as 99999.")
        return naan

    @field_validator("ark_shoulder")
    @classmethod
    def _is_a_shoulder(cls, shoulder: str) -> str:
        if not re.fullmatch(f"[{arks.BETANUMERIC}]{{0,6}}", shoulder.lower()):
            raise ValueError(f"A shoulder has up to six of the characters {arks.BETANUMERIC}, as d1 has.")
        return shoulder.lower()

    def ark_of(self, ieid: str) -> str:
        """Empty if no NAAN is set."""
        return self.naan and arks.ark_of(ieid, self.naan, self.ark_shoulder)


class Settings(Section):
    archive: Identity = Field(default_factory=Identity)
    database: Database = Field(default_factory=Database)
    broker: Broker = Field(default_factory=Broker)
    workers: Workers = Field(default_factory=Workers)
    virus: Virus = Field(default_factory=Virus)
    validation: Validation = Field(default_factory=Validation)
    watch: Watch = Field(default_factory=Watch)
    limits: Limits = Field(default_factory=Limits)
    preservation: Preservation = Field(default_factory=Preservation)
    sandbox: Sandbox = Field(default_factory=Sandbox)
    network: Network = Field(default_factory=Network)
    mail: Mail = Field(default_factory=Mail)
    web: Web = Field(default_factory=Web)
    viewing: Viewing = Field(default_factory=Viewing)
    desk: Desk = Field(default_factory=Desk)
    withdrawal: Withdrawals = Field(default_factory=Withdrawals)
    signing: Signing = Field(default_factory=Signing)
    harvest: Harvest = Field(default_factory=Harvest)
    audit: Audit = Field(default_factory=Audit)
    backup: Backup = Field(default_factory=Backup)
    storage: Storage = Field(default_factory=Storage)
    stores: dict[str, Store] = Field(default_factory=dict)

    def audit_days(self, store: str) -> float:
        """The store's own audit period, or else the archive's."""
        return (store in self.stores and self.stores[store].audit_days) or self.audit.days

    def audit_periods(self) -> dict[str, timedelta]:
        """By store."""
        return {name: timedelta(days=self.audit_days(name)) for name in self.stores}

    def audit_periods_in_words(self) -> str:
        """Such as "90 days", or "90 days (tape: 730)"."""
        days = {name: self.audit_days(name) for name in self.stores}
        usual = days[next(iter(days))] if len(set(days.values())) == 1 else self.audit.days
        others = ", ".join(f"{name}: {own:g}" for name, own in days.items() if own != usual)
        return f"{usual:g} days" + (others and f" ({others})")


@dataclass(frozen=True)
class Config:
    home: Home
    settings: Settings
    modified_ns: int | None = field(default=None, compare=False)
    """The time of daitss.toml just before it was read. Taken later, it could hide an edit made meanwhile."""


def load(root: Path) -> Config:
    """Read a home's daitss.toml, with `DAITSS_SECTION__KEY` from the environment on top."""
    home = Home(plain_path(root))
    if not home.settings_file.exists():
        raise UsageError(
            f"{home.root} is not an archive: it has no daitss.toml. "
            "Make one with `daitss init`, or name yours with --home or DAITSS_HOME."
        )
    modified_ns = home.settings_file.stat().st_mtime_ns
    table = read_toml(home.settings_file)
    overrides = sorted(name for name in os.environ if name.startswith("DAITSS_") and "__" in name)
    for name in overrides:
        set_key(table, name.removeprefix("DAITSS_").lower().split("__"), typed_value(os.environ[name]))
    source = " with ".join(filter(None, [str(home.settings_file), ", ".join(overrides)]))
    return Config(home, validated(Settings, table, source, home.root), modified_ns)


def set_key(table: dict[str, Any], keys: list[str], value: Any) -> None:
    """Set a nested key, in whichever case and spelling the table already has it."""
    first, *rest = keys
    key = key_as_written(table, first)
    if not rest:
        table[key] = value
        return
    if not isinstance(table.get(key), dict):
        table[key] = {}
    set_key(table[key], rest, value)
