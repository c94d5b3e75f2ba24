"""Every route, with every role."""

import importlib
import pkgutil
import re
from contextlib import closing, contextmanager
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from fastapi.routing import iter_route_contexts
from pydantic import TypeAdapter

from daitss.access.requests import requests
from daitss.web.app import create_app
from daitss.web.cookies import SESSION
from tests.web import samples, walk
from tests.web.visitors import Browser, Script

VISITS = [
    visit
    for module in pkgutil.iter_modules(walk.__path__)
    for visit in importlib.import_module(f"{walk.__name__}.{module.name}").VISITS
]
TITLE = "Minutes of the confidential committee"
_clients = {}


@pytest.fixture(scope="module")
def routes(_shared_site):
    app = create_app(_shared_site.archive.config)
    with closing(app.state.served.latest):
        return {
            f"{method} {route.path_format.removesuffix('/{path}')}": route
            for route in iter_route_contexts(app.routes)
            for method in set(route.methods or ["GET"]) - {"HEAD"}
        }


@pytest.fixture(scope="module")
def world(_shared_site):
    site = _shared_site
    account, cautious = site.account(), site.account(profile={"require_approval": True})
    actors = {
        "stranger": None,
        "outsider": site.person(site.account()),
        "reader": site.person(account, ["report"]),
        "staff": site.person(account),
        "operator": site.person(),
    }
    ieid = site.archived(account, title=TITLE)
    samples.delivered(site, ieid)
    samples.rejected(site, account, title=TITLE)
    samples.held(site, cautious)
    requests.request_withdrawal(actors["staff"], ieid, "Twice.")
    email = actors["staff"].person.email
    yield SimpleNamespace(
        site=site,
        account=account,
        cautious_account=cautious,
        ieid=ieid,
        title=TITLE,
        email=email,
        actors=actors,
    )
    while _clients:
        _clients.popitem()[1].close()
    samples.clear_up(site, account, cautious)


def is_api(visit):
    return bool(re.match(r"\w+ /(api/|metrics)", visit.route))


def values_of(visit, world):
    given = visit.given(world) if visit.given else {}
    known = {**vars(world), **given}
    stated = {
        key: each.format(**known) if isinstance(each, str) else each for key, each in visit.values.items()
    }
    return {**given, **stated}


@contextmanager
def client_for(url, visit, actor):
    """A person keeps their token and session from visit to visit, but no message that one of them left."""
    kind = Script if is_api(visit) else Browser
    if actor is None or visit.route == "POST /sign-out":
        with kind(url, actor) as client:
            yield client
        return
    if (key := (kind, actor.person.email)) not in _clients:
        _clients[key] = kind(url, actor)
    client = _clients[key]
    for name in set(client.cookies) - {SESSION}:
        client.cookies.delete(name)
    yield client


def ask(url, visit, actor, values, csrf=True):
    method, path = visit.route.split()
    rest = {key: value for key, value in values.items() if f"{{{key}}}" not in path}
    address = url + path.format(**{key: quote(str(value), safe="") for key, value in values.items()})
    files = {key: rest.pop(key) for key in list(rest) if isinstance(rest[key], tuple)}
    with client_for(url, visit, actor) as client:
        if method in ("GET", "DELETE"):
            return client.request(method, address, params=rest)
        if is_api(visit) and not files:
            return client.request(method, address, json=rest)
        if visit.from_script:
            return client.request(method, address, json=rest, headers={"x-csrf": client.csrf * csrf})
        token = {"csrf": client.csrf} if csrf and not is_api(visit) else {}
        return client.request(method, address, data={**token, **rest}, files=files or None)


def status_of(response):
    """Being sent to sign in is the console's 401."""
    return 401 if response.headers.get("location", "").startswith("/sign-in") else response.status_code


def check_redaction(response, role, world, values):
    assert "default-src 'none'" in response.headers["content-security-policy"]
    if role != "operator":
        assert str(world.site.folder) not in response.text
    # A mailed link is its own right to the package.
    if role in ("stranger", "outsider") and "token" not in values:
        for secret in (world.account, world.ieid, world.title, world.email):
            assert secret in str(values) or not re.search(rf"\b{re.escape(secret)}\b", response.text), role


def check_shape(response, route):
    """An answer has just the keys that the API's description gives it."""
    if (model := getattr(route, "response_model", None)) and response.is_success:
        TypeAdapter(model).validate_json(response.content, extra="forbid")
    if response.headers.get("content-type", "").startswith("text/html"):
        page = re.sub(r'<script src="/static/[\w.-]+"[\w ="]*></script>', "", response.text)
        assert not re.search(r"<script|<style|<[^>]* style=|(src|href)=\"(https?:)?//", page)
        assert response.text.count('method="post"') == response.text.count('name="csrf"')


def test_the_walk_takes_in_every_route(routes):
    assert {visit.route for visit in VISITS} == set(routes)


def test_every_api_route_describes_its_answer(routes, script):
    described = script().get("/openapi.json").json()["paths"]
    for name in (name for name in routes if " /api/" in name and "openapi" not in name):
        method, path = name.split()
        operation = described[path][method.lower()]
        [(status, answer)] = [each for each in operation["responses"].items() if each[0].startswith("2")]
        assert operation["security"], name
        assert status == "204" or all(form["schema"] for form in answer["content"].values()), name


@pytest.mark.parametrize("visit", VISITS, ids=lambda visit: visit.route)
def test_a_route_lets_in_only_those_it_should(visit, world, url, routes):
    values = values_of(visit, world)
    for role, status in visit.refused.items():
        response = ask(url, visit, world.actors[role], values)
        assert status_of(response) == status, (role, response.text)
        check_redaction(response, role, world, values)
    if not is_api(visit) and not visit.route.startswith("GET"):
        assert ask(url, visit, world.actors["operator"], values, csrf=False).status_code == 403
    for number, role in enumerate(role for role in walk.ROLES if role not in visit.refused):
        values = values_of(visit, world) if number else values
        response = ask(url, visit, world.actors[role], values)
        assert response.status_code in ([visit.status] if visit.status else range(200, 400)), (
            role,
            response.text,
        )
        assert status_of(response) != 401 or visit.route == "POST /sign-out", role
        check_redaction(response, role, world, values)
        check_shape(response, routes[visit.route])


@pytest.mark.parametrize(
    "visit", [visit for visit in VISITS if "{ieid}" in visit.route], ids=lambda visit: visit.route
)
def test_another_accounts_package_is_like_one_that_does_not_exist(visit, world, url):
    values, answers = values_of(visit, world), []
    for ieid in (values["ieid"], "E00000000_000000"):
        response = ask(url, visit, world.actors["outsider"], {**values, "ieid": ieid})
        answers.append((response.status_code, re.sub(rf'{ieid}|name="csrf" value="\w+"', "", response.text)))
    assert answers[0] == answers[1]
