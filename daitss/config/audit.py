"""Settings for audits and backups."""

from datetime import timedelta

from pydantic import Field

from .reading import Section


class Audit(Section):
    days: float = Field(
        default=90, gt=0, le=36500, description="Every copy is read in full within this many days."
    )
    bytes_per_second: int = Field(
        default=100_000_000,
        ge=0,
        description="How fast the scheduled audit may read, over all stores together. 0 is no limit.",
    )

    @property
    def period(self) -> timedelta:
        return timedelta(days=self.days)


class Backup(Section):
    hours: float = Field(
        default=24, ge=0, le=876000, description="The time between scheduled backups. 0 makes none."
    )
    keep: int = Field(default=14, ge=1, description="How many backups are kept. Older ones are deleted.")
    folder: str = Field(
        default="", description="Where backups go, best on another disk. Empty is backups/ in the home."
    )
