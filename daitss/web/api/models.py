"""The shapes of the API's answers, which describe the records of `access.records`."""

from pydantic import BaseModel, ConfigDict


class Model(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


class Body(Model):
    """What a caller sends. A misspelt key is an error."""

    model_config = ConfigDict(extra="forbid")


class Failure(Model):
    error: str
    """bad-request, unauthorized, forbidden, not-found, refused, too-large, unavailable or internal."""
    message: str
    """What happened, and what to do."""
