"""Settings for harvesting other repositories. The hosts that it may contact are those of [network]."""

from pydantic import Field

from .reading import Section


class Harvest(Section):
    file_bytes: int = Field(
        default=2**26,
        gt=0,
        description="The most that is fetched of one file. A longer one is marked partial and not deposited.",
    )
    seconds: float = Field(default=300, gt=0, description="The time for one request, with its redirects.")
    pause_seconds: float = Field(default=1, ge=0, description="The pause between requests.")
    retries: int = Field(default=4, ge=0, description="How often a request that fails is made again.")
    longest_wait_seconds: float = Field(
        default=900, ge=0, description="A repository that asks for a longer wait is left for the next run."
    )
