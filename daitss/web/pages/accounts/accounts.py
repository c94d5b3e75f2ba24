"""Accounts and their policies."""

import re
import tomllib

import tomlkit
from fastapi import APIRouter, Request, Response

from daitss.access.accounts import accounts, webhooks
from daitss.access.actor import Actor
from daitss.access.holdings.access_copy_cache import cache_size
from daitss.config.policy import Policy
from daitss.config.reading import validated
from daitss.jobs.webhooks import Topic
from daitss.model import UsageError
from daitss.web.authentication import WebActor
from daitss.web.forms import Field
from daitss.web.navigation import Entry, Group
from daitss.web.rendering import redirect, render

NAVIGATION = [Entry("Accounts", "/accounts", Group.ADMINISTRATION, 10)]
router = APIRouter(prefix="/accounts")


def _listed(text: str) -> list[str]:
    return [each for each in re.split(r"[,;\n]", text) if each.strip()]


@router.get("")
def accounts_page(request: Request, actor: WebActor) -> Response:
    return render(request, "accounts.html", accounts=accounts.list_accounts(actor))


@router.post("")
def add_or_extend(
    request: Request,
    actor: WebActor,
    code: Field = "",
    projects: Field = "",
    emails: Field = "",
    then: Field = "",
) -> Response:
    account = accounts.add_account(actor, code, _listed(projects), _listed(emails))
    if then == "deposit":
        return redirect(request, "/deposit", f"The account {account.code} is made. Now deposit something.")
    return redirect(request, f"/accounts/{account.code}", f"{account.code} is saved.")


def _page(request: Request, actor: Actor, code: str, typed: str = "", error: str = "") -> Response:
    account = accounts.find_account(actor, code)
    people = accounts.list_people(actor) if actor.person.operator else []
    return render(
        request,
        "account.html",
        400 if error else 200,
        account=account,
        staff=[person for person in people if account.code in person.rights],
        policy=typed or tomlkit.dumps(account.policy.model_dump(mode="json")),
        webhooks=webhooks.list_webhooks(actor, code) if actor.person.operator else [],
        copies=cache_size(actor, code) if actor.person.operator else None,
        topics=list(Topic),
        error=error,
    )


@router.get("/{code}")
def account_page(request: Request, actor: WebActor, code: str) -> Response:
    return _page(request, actor, code)


@router.post("/{code}/emails/remove")
def stop_reports(request: Request, actor: WebActor, code: str, email: Field = "") -> Response:
    accounts.remove_address(actor, code, email)
    return redirect(request, f"/accounts/{code.strip()}", f"Reports no longer go to {email}.")


def _policy_in(text: str) -> Policy:
    try:
        return validated(Policy, tomllib.loads(text), "The policy")
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f'The policy is not valid TOML: {error}. Write each as key = "value".') from error


@router.post("/{code}/policy")
def save_policy(request: Request, actor: WebActor, code: str, policy: Field = "") -> Response:
    actor.require_operator()
    try:
        account = accounts.set_policy(actor, code, _policy_in(policy))
    except UsageError as error:
        return _page(request, actor, code, policy, str(error))
    return redirect(request, f"/accounts/{account.code}", "The policy is saved.")
