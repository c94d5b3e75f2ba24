"""An account's weights for the migration advisor."""

from typing import Self

from pydantic import Field, model_validator

from .reading import Section


class Weights(Section):
    """Only their proportions matter."""

    fidelity: float = Field(
        default=5, ge=0, le=1000, description="How much it counts that a route loses nothing from a file."
    )
    sustainability: float = Field(
        default=3, ge=0, le=1000, description="How much it counts that the new format is at low risk."
    )
    size: float = Field(default=1, ge=0, le=1000, description="How much it counts that results are small.")
    speed: float = Field(default=1, ge=0, le=1000, description="How much it counts that a route is fast.")

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("With every weight at 0, nothing can be ranked. Raise one of them.")
        return self
