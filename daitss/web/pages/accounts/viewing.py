"""Turning an account's access copies on and off, and clearing them."""

from fastapi import APIRouter, Request, Response

from daitss.access.accounts import accounts
from daitss.access.holdings import access_copy_cache
from daitss.web.authentication import WebActor
from daitss.web.forms import Tick
from daitss.web.rendering import redirect

router = APIRouter(prefix="/accounts/{code}/access-copies")


@router.post("")
def turn_viewing(request: Request, actor: WebActor, code: str, on: Tick = False) -> Response:
    actor.require_operator()
    policy = accounts.find_account(actor, code).policy
    account = accounts.set_policy(actor, code, policy.model_copy(update={"access_copies": on}))
    message = "Viewing is on." if on else "Viewing is off, and the account's access copies are deleted."
    return redirect(request, f"/accounts/{account.code}", message)


@router.post("/clear")
def clear_access_copies(request: Request, actor: WebActor, code: str) -> Response:
    access_copy_cache.clear_cache(actor, code)
    return redirect(
        request, f"/accounts/{code.strip()}", "Its access copies are deleted. No file was touched."
    )
