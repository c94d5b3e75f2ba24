"""Settings for the access copies that the console shows."""

from pydantic import Field

from .reading import Section


class Viewing(Section):
    cache_megabytes: float = Field(
        default=10_000,
        gt=0,
        lt=1e12,
        description="The most that access copies take up in work/. The least recently used go first.",
    )
    seconds: float = Field(
        default=300,
        gt=0,
        lt=1e6,
        description="The time to make one access copy, plus as much per 100 MB and per 5 minutes of playing.",
    )

    @property
    def cache_bytes(self) -> int:
        return int(self.cache_megabytes * 1_000_000)
