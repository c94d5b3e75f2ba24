"""Finding a collection by its id, which is unique only within its account."""

from daitss.access.actor import Actor, NotFound, Right
from daitss.catalog.collections import contents, units
from daitss.catalog.connection import Session
from daitss.model import UsageError
from daitss.model.hierarchy import Unit, tidy_id

_MOST_NAMED = 8


def all_called(actor: Actor, session: Session, id: str, account: str = "") -> list[tuple[str, Unit]]:
    """With their accounts, in this account or in any of the person's. Raises NotFound if there is none."""
    accounts = [actor.account(session, account).code] if account else actor.accounts()
    if found := units.named(session, accounts, tidy_id(id)):
        return found
    where = f" in {next(iter(accounts))}" if account and accounts else ""
    raise NotFound(
        f"There is no collection {tidy_id(id)!r}{where}. Check its id against the list of collections, "
        "or add it first."
    )


def collection(
    actor: Actor, session: Session, id: str, account: str = "", right: Right | None = None
) -> tuple[str, Unit]:
    """The one collection so called, and its account. That need only be named if several have the id."""
    (code, unit), *others = all_called(actor, session, id, account)
    if others:
        named = ", ".join(f"{each.id} in {owner}" for owner, each in ((code, unit), *others))
        raise UsageError(f"That may mean {named}. Give the exact id, and the account.")
    actor.require(right, code)
    return code, unit


def id_meant(actor: Actor, typed: str, account: str = "") -> str:
    """For a form, where a collection may be given by its title as well as by its id. Blank stays blank."""
    if not (typed := tidy_id(typed)):
        return ""
    with actor.archive.transaction() as session:
        accounts = [actor.account(session, account).code] if account else actor.accounts()
        if units.named(session, accounts, typed):
            return typed
        ids = list(dict.fromkeys(id for _, id in contents.titled(session, accounts, typed, _MOST_NAMED)))
    if len(ids) > 1:
        raise UsageError(
            f'Several collections are called "{typed}". Give one of their ids: {", ".join(ids)}.'
        )
    return ids[0] if ids else typed
