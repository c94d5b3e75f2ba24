"""Webhooks: a call is committed to the outbox with the event that it tells of, and made afterwards.

A call is signed as Standard Webhooks 1.0 has it, so a receiver can check it with that project's libraries.
A crash just after a call repeats it, with the same id. Each receiver is called from a thread of its own, one
call at a time, so one that hangs delays nobody else.
"""

import hmac
import logging
import secrets
import threading
import time
from base64 import b64decode, b64encode
from datetime import datetime, timedelta
from enum import StrEnum

from daitss import network
from daitss.archive import Archive
from daitss.catalog.connection import Session
from daitss.catalog.holdings import conditions, packages
from daitss.catalog.jobs import queued_webhooks
from daitss.catalog.jobs.queued_webhooks import Call, Webhook
from daitss.config.identity import Role, identity_of
from daitss.config.network import Network
from daitss.model import DaitssError, State
from daitss.model.provenance import now
from daitss.reports.json import json_text

KEPT_DAYS = 30
_SECRET_PREFIX = "whsec_"
_FIRST_WAIT = timedelta(seconds=5)
# Short, since one call that a receiver always refuses must not keep its others waiting.
_LONGEST_PAUSE = timedelta(minutes=1)
_log = logging.getLogger("daitss")


class Topic(StrEnum):
    """The events that a webhook can ask for."""

    ARCHIVED = "archived"
    UPDATED = "updated"
    REJECTED = "rejected"
    HELD = "held"
    DIP_READY = "dip-ready"
    DAMAGED = "damaged"
    WITHDRAWN = "withdrawn"


def new_secret() -> str:
    return _SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()


def new_call(kind: str, data: dict[str, object]) -> Call:
    body = json_text({"type": kind, "timestamp": now(), "data": data})
    return Call(f"msg_{secrets.token_hex(16)}", body.encode())


def enqueue(session: Session, topic: Topic, ieid: str, **details: object) -> None:
    """Tell the package's account, with the transaction. No detail may name the archive's stores or disks."""
    for webhook in queued_webhooks.subscribed(session, ieid, topic):
        holding = packages.get(session, ieid)
        facts = {name: getattr(holding, name) for name in ("ieid", "name", "account", "project", "state")}
        queued_webhooks.queue(session, webhook, new_call(topic, facts | details))


def is_lost(session: Session, ieid: str) -> bool:
    return bool(conditions.lost_paths(packages.copies_of(session, ieid), packages.get(session, ieid).version))


def enqueue_damage(session: Session, ieid: str) -> None:
    """After new damage has been recorded."""
    if (holding := packages.get(session, ieid)).state is State.ARCHIVED and not holding.is_hierarchy:
        condition = conditions.Condition.LOST if is_lost(session, ieid) else conditions.Condition.DAMAGED
        enqueue(session, Topic.DAMAGED, ieid, condition=condition)


def check_allowed(settings: Network, url: str) -> None:
    """Raise `network.NotAllowed` unless a webhook may have this address."""
    try:
        network.check_allowed(url, settings.for_webhooks())
    except network.NotListed as error:
        raise network.NotAllowed(f"{error.host} is not in network.webhook_hosts.") from error


def make_call(settings: Network, webhook: Webhook, call: Call) -> str:
    """Returns why it failed, or nothing. That never holds the URL's path, which may be a secret."""
    stamp = str(int(time.time()))
    key = b64decode(webhook.secret.removeprefix(_SECRET_PREFIX))
    signature = hmac.digest(key, f"{call.id}.{stamp}.".encode() + call.body, "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": call.id,
        "webhook-timestamp": stamp,
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }
    try:
        check_allowed(settings, webhook.url)
        status = network.post(
            webhook.url, settings.for_webhooks(), headers, call.body, settings.webhook_authority
        )
    except network.FetchFailed as failure:
        return str(failure)
    if 300 <= status < 400:
        return f"It answered with the redirect {status}, and those are not followed."
    return "" if 200 <= status < 300 else f"It answered with status {status}."


def start_due(archive: Archive, queued_since: datetime | None = None) -> list[threading.Thread]:
    """Begin to call each receiver that is due. The scheduler does not wait for the threads."""
    with archive.transaction() as session:
        due = queued_webhooks.due(session, queued_since)
    if not due or identity_of(archive.home).role is Role.DRILL:
        return []
    threads = [threading.Thread(target=_drain, args=(archive, id), daemon=True) for id in due]
    for thread in threads:
        thread.start()
    return threads


def send_due(archive: Archive, queued_since: datetime | None = None) -> None:
    """Returns when each receiver has taken its calls, or has failed once."""
    for thread in start_due(archive, queued_since):
        thread.join()


def _drain(archive: Archive, id: str) -> None:
    try:
        while _call_next(archive, id):
            pass
    except DaitssError as trouble:  # The lease runs out, and the call is made again.
        _log.warning("webhook %s: %s", id, trouble)


def _call_next(archive: Archive, id: str) -> bool:
    settings = archive.settings.network
    with archive.transaction() as session:
        # A name's look-up is outside the call's time limit, so the lease has room for that.
        claimed = queued_webhooks.claim(session, id, timedelta(seconds=settings.webhook_seconds + 60))
    if claimed is None:
        return False
    webhook, call = claimed
    trouble = make_call(settings, webhook, call)
    with archive.transaction() as session:
        if not trouble:
            queued_webhooks.settle(session, webhook, call)
            return True
        _log.warning("webhook %s of %s failed: %s", id, webhook.account, trouble)
        queued_webhooks.pause(session, webhook, _wait(webhook.failures, _LONGEST_PAUSE))
        queued_webhooks.postpone(session, call, _wait(call.failures, queued_webhooks.LONGEST_WAIT), trouble)
        if dropped := queued_webhooks.drop_older(session, webhook, timedelta(days=KEPT_DAYS)):
            _log.warning("webhook %s: %d calls were given up after %d days", id, dropped, KEPT_DAYS)
    return False


def _wait(failures: int, longest: timedelta) -> timedelta:
    return min(_FIRST_WAIT * (1 << min(failures, 10)), longest)
