"""Accounts with their projects and policies, and the people who act for them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.config.policy import Policy
from daitss.config.reading import validated

from .connection import Session, advisory_lock
from .search.entries import forget_text
from .tables import accounts, packages, people


@dataclass(frozen=True)
class Account:
    code: str
    projects: tuple[str, ...]
    emails: tuple[str, ...]
    """Where its reports go."""
    policy: Policy


@dataclass(frozen=True)
class Person:
    email: str
    operator: bool
    rights: Mapping[str, list[str]]
    """What they may do, by account."""


def normalized_email(email: str) -> str:
    """An address as it is kept: in lower case, with its domain in ASCII (RFC 3490)."""
    local, at, domain = email.strip().lower().rpartition("@")
    with suppress(UnicodeError):
        domain = domain.encode("idna").decode() if at else domain
    return f"{local}{at}{domain}"


def _account(row: Row[Any]) -> Account:
    policy = validated(Policy, row.policy, f"The policy of {row.code}")
    return Account(row.code, tuple(row.projects), tuple(row.emails), policy)


def find(session: Session, code: str) -> Account | None:
    """The account with this code, in any case."""
    row = session.execute(
        select(accounts).where(func.lower(accounts.c.code) == func.lower(code.strip()))
    ).first()
    return _account(row) if row else None


def every(session: Session) -> list[Account]:
    return [_account(row) for row in session.execute(select(accounts).order_by(accounts.c.code))]


def _joined(old: Iterable[str], new: Iterable[str]) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for word in (*old, *new):
        spellings.setdefault(word.casefold(), word)
    return tuple(sorted(spellings.values()))


def extend(session: Session, code: str, projects: Iterable[str] = (), emails: Iterable[str] = ()) -> Account:
    """Create an account, or add to it."""
    advisory_lock(session, "accounts")
    old = find(session, code) or Account(code, (), (), Policy())
    new = Account(old.code, _joined(old.projects, projects), _joined(old.emails, emails), old.policy)
    values = {"projects": list(new.projects), "emails": list(new.emails)}
    session.execute(
        insert(accounts)
        .values(code=new.code, **values)
        .on_conflict_do_update(index_elements=["code"], set_=values)
    )
    return new


def set_emails(session: Session, code: str, emails: Iterable[str]) -> None:
    session.execute(update(accounts).where(accounts.c.code == code).values(emails=list(emails)))


def set_policy(session: Session, code: str, policy: Policy) -> None:
    stated = policy.model_dump(mode="json", exclude_defaults=True)
    if (old := find(session, code)) and old.policy.index_text != policy.index_text:
        forget_text(session, packages.c.account == old.code)
    session.execute(update(accounts).where(accounts.c.code == code).values(policy=stated))


def find_person(session: Session, email: str) -> Person | None:
    row = session.execute(select(people).where(people.c.email == normalized_email(email))).first()
    return Person(*row) if row else None


def every_person(session: Session) -> list[Person]:
    return [Person(*row) for row in session.execute(select(people).order_by(people.c.email))]


def save_person(session: Session, person: Person) -> None:
    values = {"operator": person.operator, "rights": dict(person.rights)}
    session.execute(
        insert(people)
        .values(email=person.email, **values)
        .on_conflict_do_update(index_elements=["email"], set_=values)
    )


def remove_person(session: Session, email: str) -> None:
    session.execute(delete(people).where(people.c.email == email))
