"""Settings for the virus scan and for format validation."""

from typing import Literal

from pydantic import Field

from .reading import Section


class Virus(Section):
    address: str = Field(
        default="", description="A clamd socket path or HOST:PORT. Empty runs a private clamd."
    )
    unscanned: Literal["warn", "hold"] = Field(
        default="warn", description="What follows when a file could not be scanned: warn or hold."
    )


class Validation(Section):
    seconds: float = Field(
        default=120, gt=0, description="A parser's time for one file, plus as much again per GB."
    )
