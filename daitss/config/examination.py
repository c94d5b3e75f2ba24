"""Settings for the virus scan and for format validation."""

from typing import Literal

from pydantic import Field

from .reading import Section
from .time_limits import VALIDATION_SECONDS


class Virus(Section):
    address: str = Field(
        default="", description="A clamd socket path or HOST:PORT. Empty runs a private clamd."
    )
    unscanned: Literal["warn", "hold"] = Field(
        default="warn", description="What follows when a file could not be scanned: warn or hold."
    )


class Validation(Section):
    seconds: float = Field(
        default=VALIDATION_SECONDS,
        gt=0,
        lt=1e6,
        description="A parser's time for one file, plus as much again per GB.",
    )
