"""Settings for what the archive takes in."""

from pydantic import Field

from .reading import Section


class Limits(Section):
    files: int = Field(default=1_000_000, gt=0, description="The most files in one package.")
    unpacked_bytes: int = Field(default=2**41, gt=0, description="The largest package, once unpacked.")
    descriptor_bytes: int = Field(default=2**30, gt=0, description="The largest descriptor.")
    nesting: int = Field(default=3, ge=0, description="How deep archives within archives are unpacked.")


class Watch(Section):
    settle_seconds: float = Field(
        default=3, ge=0, description="How long a drop must stay unchanged to be taken."
    )
    incomplete_seconds: float = Field(
        default=600, ge=0, description="The same, for a drop that looks like an unfinished upload."
    )


class Profile(Section):
    """An account's own rules for Preprocessing, kept in its policy."""

    require_approval: bool = Field(
        default=False, description="Hold each package until an operator resumes it."
    )
