"""Searching for packages, and what the search index lacks."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from daitss.access.holdings import search
from daitss.catalog.holdings.search import Order, Selection
from daitss.catalog.search.tables import PassageKind
from daitss.web.api.models import Body, Holding, Model, Page, paged
from daitss.web.authentication import ApiActor
from daitss.web.queries import InCondition, Limit, Selected, Start
from daitss.web.rendering import answer

router = APIRouter(tags=["packages"])


class SearchMatch(Model):
    place: PassageKind = Field(
        alias="in", description="The package's description, a file's name or description, or a file's text."
    )
    field: str | None = Field(description="Which field of the package's description.")
    file: str | None = Field(description="The file's path.")
    file_id: str | None
    page: int | None
    snippet: str = Field(description="Plain text, with no markup of the archive's. Escape it to show it.")
    marks: list[tuple[int, int]] = Field(description="Where the words are in the snippet, in code points.")


class SearchHit(Holding):
    matches: list[SearchMatch] = Field(description="A few of the places where the words of `q` were found.")


class SearchGap(Model):
    ieid: str
    path: str | None = Field(description="Null if the whole package has had to wait.")
    reason: str


class SearchIndex(Page[SearchGap]):
    waiting: int = Field(description="How many packages are not yet wholly in the index.")
    unread: int = Field(description="How many files' text is not in it, or not all of it.")


class IndexRetry(Body):
    account: str = ""
    ieids: list[str] = Field(default_factory=list)
    again: bool = Field(default=False, description="Read every file anew, not only those that failed.")


class IndexRetried(Model):
    packages: int


@router.get("/packages", response_model=Page[SearchHit])
def list_packages(
    actor: ApiActor,
    selection: Selected,
    condition: InCondition,
    start: Start = 0,
    limit: Limit = 100,
    order: Annotated[
        Order, Query(description="With `best`, those whose description or names fit `q` come first.")
    ] = Order.NEWEST,
) -> Response:
    """The packages of your accounts, newest first."""
    found = search.page_of_hits(actor, selection, start, limit + 1, condition, order)
    return answer(paged([search.hit_record(each) for each in found], start, limit))


@router.get("/search-index", response_model=SearchIndex)
def show_index(actor: ApiActor, account: str = "", start: Start = 0, limit: Limit = 100) -> Response:
    """What a search cannot find yet, and the files whose text could not be read."""
    wanted = Selection([account] if account else None)
    gaps = [asdict(each) for each in search.gaps_of(actor, wanted, start, limit + 1)]
    return answer({**asdict(search.backlog_of(actor, wanted)), **paged(gaps, start, limit)})


@router.post("/search-index/retries", status_code=202, response_model=IndexRetried)
def retry_index(actor: ApiActor, asked: IndexRetry) -> Response:
    """Have text extracted again, in the background."""
    wanted = Selection([asked.account] if asked.account else None, ieids=asked.ieids)
    return answer({"packages": search.index_again(actor, wanted, asked.again)}, 202)
