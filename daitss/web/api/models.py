"""The shapes that the API's modules share. A model describes a record of `access`, and does not make it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, create_model

from daitss.catalog.holdings.conditions import Condition
from daitss.model import State

T = TypeVar("T")


class Model(BaseModel):
    # Each is built when it is first used. Attribute docstrings would have every start parse the source.
    model_config = ConfigDict(defer_build=True)


class Body(Model):
    """What a caller sends. A misspelt key is an error."""

    model_config = ConfigDict(extra="forbid")


M = TypeVar("M", bound=Model)


def with_fields(definitions: Mapping[str, Any]) -> Callable[[type[M]], type[M]]:
    """Give a model fields that are listed elsewhere. Each is a pair of its type and its default."""
    return lambda base: create_model(
        base.__name__, __base__=base, __module__=base.__module__, __doc__=base.__doc__, **definitions
    )


def with_fields_of(kind: type[Any]) -> Callable[[type[M]], type[M]]:
    """Give a model every field of a dataclass, for a record that `asdict` makes."""
    return with_fields({field.name: (field.type, ...) for field in fields(kind)})


class Failure(Model):
    error: str = Field(
        description="bad-request, unauthorized, forbidden, not-found, refused, too-large, "
        "unavailable or internal."
    )
    message: str = Field(description="What happened, and what to do.")


class Page(Model, Generic[T]):
    items: list[T]
    next: int | None = Field(description="The `start` of the following page, if there is one.")


def paged(records: Sequence[object], start: int, limit: int) -> dict[str, object]:
    """A Page, from one more record than was asked for."""
    return {"items": records[:limit], "next": start + limit if len(records) > limit else None}


class Problem(Model):
    code: str
    message: str
    file: str | None


class Holding(Model):
    ieid: str
    name: str
    account: str | None
    project: str | None
    title: str
    state: State
    condition: Condition | None = Field(
        description="As of the last check of each copy. Null unless it is archived."
    )
    time: datetime = Field(description="When it was ingested, or until then when it was received.")
    collection: str | None = Field(description="The id of the collection that directly holds it.")


class Ancestor(Model):
    id: str
    title: str
    level: str
