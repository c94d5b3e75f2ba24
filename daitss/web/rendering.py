"""What routes answer with: a page, a redirect, JSON or a download."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, StreamingResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from daitss import __version__
from daitss.access.accounts.accounts import list_accounts
from daitss.access.holdings.holdings import collections_above
from daitss.model import escape_name, printable
from daitss.model.provenance import now
from daitss.reports.json import json_text
from daitss.reports.wording import counted, size_in_words, time_in_words
from daitss.workflows.preprocessing.intake import IEID

from . import cookies, navigation, plain_words, problems
from .authentication import actor_of
from .served_archive import served_by


def span_in_words(span: timedelta) -> str:
    seconds = span.total_seconds()
    for unit, length, least in (
        ("year", 31_557_600, 2),
        ("day", 86_400, 2),
        ("hour", 3600, 1),
        ("minute", 60, 1),
    ):
        if seconds >= least * length:
            return counted(int(seconds // length), unit)
    return "moments"


def _ago(time: datetime) -> str:
    return f"{span_in_words(now() - time)} ago"


def _prose(message: str) -> Markup:
    """A message, with the commands that it quotes set as code."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(message))))


def _shown(value: object) -> object:
    """A name may hold control characters and bytes that are not UTF-8, which a page cannot."""
    if isinstance(value, Markup):
        return Markup(printable(value))
    return printable(value) if isinstance(value, str) else "" if value is None else value


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(
    in_url=lambda location: quote(escape_name(location)),
    escaped_name=escape_name,
    size=size_in_words,
    when=time_in_words,
    ago=_ago,
    prose=_prose,
    span=span_in_words,
    counted=counted,
    by_kind=problems.by_kind,
    plain_basis=plain_words.basis,
    plain_condition=plain_words.condition,
    plain_label=plain_words.label,
    plain_level=plain_words.level,
    number="{:,}".format,
)
_templates.tests["ieid"] = IEID.fullmatch


def render(request: Request, template: str, status: int = 200, /, **values: object) -> Response:
    """Every template also has `actor`, `csrf` (the hidden field of a POST form) and `link_with`."""
    actor, entries = actor_of(request), request.app.state.navigation

    def link_with(path: str = "", **changes: object) -> str:
        """This page's address, or `path`, with this page's query and some of it changed."""
        kept = [(key, value) for key, value in request.query_params.multi_items() if key not in changes]
        query = [(key, value) for key, value in (*kept, *changes.items()) if value]
        return f"{path or request.url.path}?{urlencode(query)}".removesuffix("?")

    page = _templates.get_template(template).render(
        archive_name=served_by(request).latest.settings.archive.name,
        version=__version__,
        actor=actor,
        menu=navigation.menu(entries, actor) if actor else {},
        here=navigation.current(entries, request.url.path),
        own_path=request.url.path,
        flash=cookies.message_left(request),
        csrf=Markup('<input type="hidden" name="csrf" value="{}">').format(cookies.csrf_token(request)),
        link_with=link_with,
        any_account=lambda: bool(actor and list_accounts(actor)),
        collections_above=lambda holding: collections_above(actor, holding.ieid) if actor else (),
        **values,
    )
    response = HTMLResponse(page, status)
    cookies.keep_secret(request, response)
    cookies.clear_message(request, response)
    return response


def redirect(request: Request, path: str, message: str = "") -> Response:
    """The answer to a form. The next page shows the message once."""
    response = RedirectResponse(path, 303)
    if message:
        cookies.leave_message(request, response, message)
    return response


def answer(record: object, status: int = 200) -> Response:
    """A record as the command line prints it. Pydantic would refuse a name that is not UTF-8."""
    return Response(json_text(record), status, media_type="application/json")


def attachment(path: Path, name: str = "") -> Response:
    """Never shown by the browser, whatever it holds."""
    return FileResponse(path, media_type="application/octet-stream", filename=name or path.name)


def csv_attachment(lines: Iterable[str | bytes], name: str) -> Response:
    disposition = {"content-disposition": f'attachment; filename="{quote(name)}"'}
    return StreamingResponse(lines, media_type="text/csv", headers=disposition)
