"""Settings for the stores."""

from pydantic import ConfigDict, Field

from .reading import Section


class Storage(Section):
    copies: int = Field(
        default=2, ge=1, description="How many verified copies a package needs to count as archived."
    )


class Store(Section):
    """One `[stores.NAME]` table. Its other keys are the backend's options."""

    model_config = ConfigDict(extra="allow")
    backend: str = Field(default="filesystem", description="The storage backend that holds this store.")
    retired: bool = Field(default=False, description="A retired store is read, but given no new packages.")
