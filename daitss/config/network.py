"""Settings for the hosts that the archive may fetch from."""

import re

from pydantic import Field, field_validator

from .reading import Section

_HOST = re.compile(r"(?:(?:\*\.)?[\w.-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?")


class Network(Section):
    allowed_hosts: tuple[str, ...] = Field(
        default=(),
        description="Hosts that the archive may fetch from, each as HOST, *.DOMAIN or HOST:PORT. The usual "
        'standards hosts are ["www.loc.gov", "www.w3.org", "dublincore.org", "www.dublincore.org", '
        '"www.openarchives.org", "tei-c.org", "jats.nlm.nih.gov"].',
    )
    private_hosts: tuple[str, ...] = Field(
        default=(), description="Those allowed hosts, or their addresses, that may be on a private network."
    )
    seconds: float = Field(default=30, gt=0, description="The time for one download, with its redirects.")
    download_bytes: int = Field(default=2**24, gt=0, description="The largest download.")
    depth: int = Field(default=10, ge=1, description="How long a chain of downloads one file may lead to.")

    @field_validator("allowed_hosts", "private_hosts")
    @classmethod
    def _hosts_alone(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        for host in hosts:
            if not _HOST.fullmatch(host.lower()):
                raise ValueError(f'{host!r} is not a host. Write it as "www.loc.gov" or "[::1]:8080".')
        return tuple(host.lower() for host in hosts)
