"""Settings for the hosts that the archive may fetch from."""

from pydantic import Field

from .reading import Section


class Network(Section):
    allowed_hosts: tuple[str, ...] = Field(default=(), description="Hosts that schemas may be fetched from.")
