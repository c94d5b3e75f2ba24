"""What an account has asked of the archive."""

from typing import Annotated, Literal

from pydantic import Field

from daitss.model import IngestLevel, PreservationLevel, Verdict

from .advice import Weights
from .deposits import Profile
from .reading import Section


def names_of(verdict: Verdict) -> list[str]:
    """What a policy may call a file's format, the most exact first."""
    names = (verdict.format.puid, verdict.validator, verdict.format.mime, verdict.purported)
    return [name.casefold() for name in names if name]


class Treatment(Section):
    level: Literal["full", "bit"]
    format: str = ""
    project: str = ""


class Policy(Section):
    treatment: tuple[Treatment, ...] = Field(
        default=(), description="Full or bit treatment by format, project or both."
    )
    minimum_level: dict[str, Annotated[int, Field(ge=0, le=4)]] = Field(
        default_factory=dict, description="The lowest ingest level accepted, by format, PUID or * for any."
    )
    duplicates: Literal["warn", "reject"] = Field(
        default="warn", description="What follows for content already held."
    )
    normalized: Literal["discard", "keep"] = Field(
        default="discard", description="Whether normalized files are stored."
    )
    preservation_failure: Literal["warn", "hold", "reject"] = Field(
        default="warn", description="What follows when a normalization or migration fails."
    )
    require_signature: bool = Field(
        default=False, description="Reject a package that is not signed with one of the account's keys."
    )
    index_text: bool = Field(default=True, description="Whether a search can find words inside its files.")
    access_copies: bool = Field(
        default=True, description="Whether its files can be viewed, through copies that the archive makes."
    )
    weights: Weights = Field(default_factory=Weights)
    profile: Profile = Field(default_factory=Profile)

    def preservation_level(
        self, verdict: Verdict, project: str, tolerated: bool = False
    ) -> PreservationLevel:
        """Full treatment needs a sound file, or one whose action plan takes it as it is.

        Of the rules that fit, the most specific decides.
        """
        if not (verdict.status.sound or tolerated):
            return PreservationLevel.BIT
        for name in (*names_of(verdict), ""):
            for scope in (project.casefold(), ""):
                for rule in self.treatment:
                    if (rule.format.casefold(), rule.project.casefold()) == (name, scope):
                        return PreservationLevel(rule.level)
        return PreservationLevel.FULL

    def highest_level(self, verdict: Verdict) -> IngestLevel:
        """The most that may be required of a file whose examination was cut short.

        Until a validator has read it, any rule that goes by a validator's name may be its own.
        """
        known, levels = verdict.format.puid, self.minimum_level.items()
        open_rules = [level for name, level in levels if not (known and "/" in name)]
        if verdict.validator or any(name.casefold() == known for name in self.minimum_level):
            open_rules = []
        return IngestLevel(max([self.required_level(verdict), *open_rules]))

    def required_level(self, verdict: Verdict) -> IngestLevel:
        levels = {name.casefold(): level for name, level in self.minimum_level.items()}
        return IngestLevel(next((levels[name] for name in (*names_of(verdict), "*") if name in levels), 0))
