"""Settings for normalization and migration."""

from pydantic import Field

from .reading import Section


class Preservation(Section):
    seconds: float = Field(
        default=900,
        gt=0,
        lt=1e6,
        description="A transformation's time for one file, plus as much per 100 MB.",
    )
