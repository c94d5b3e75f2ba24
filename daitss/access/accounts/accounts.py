"""Accounts, their policies, and the people who act for them."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from daitss.access.actor import Actor, NotFound, Right
from daitss.catalog import accounts
from daitss.catalog.accounts import Account, Person
from daitss.config.policy import Policy
from daitss.config.reading import suggestion
from daitss.model import UsageError, printable

_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_EMAIL = re.compile(r"[a-z0-9!#$%&'*+/=?^_`{|}~.-]+@(?!-)[a-z0-9-]{1,63}(\.[a-z0-9-]{1,63})*(?<!-)")


def address(text: str) -> str:
    """An e-mail address as the archive keeps it."""
    email = accounts.normalized_email(text)
    if not _EMAIL.fullmatch(email):
        raise UsageError(f"{text!r} is not an e-mail address. Write one like name@example.org.")
    return email


def _project(text: str) -> str:
    name = text.strip()
    if not name.isprintable() or not 0 < len(name) <= 128:
        raise UsageError(f"{text!r} cannot name a project. Use 1 to 128 printable characters.")
    return name


def add_account(actor: Actor, code: str, projects: Iterable[str] = (), emails: Iterable[str] = ()) -> Account:
    actor.require_operator()
    code = code.strip()
    if not _CODE.fullmatch(code):
        raise UsageError(
            f"{code!r} cannot be an account's code, which also names its folders. "
            "Use up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit."
        )
    home = actor.archive.home
    with actor.archive.transaction() as session:
        account = accounts.extend(session, code, map(_project, projects), map(address, emails))
        actor.log(session, "add account", account.code, note=", ".join((*account.projects, *account.emails)))
        for folder in (home.incoming, home.outgoing):
            (folder / account.code).mkdir(parents=True, exist_ok=True)
    return account


def remove_address(actor: Actor, code: str, email: str) -> None:
    actor.require_operator()
    with actor.archive.transaction() as session:
        account, email = actor.account(session, code), address(email)
        if email not in account.emails:
            raise NotFound(f"{account.code} sends no reports to {email}. {suggestion(email, account.emails)}")
        accounts.set_emails(session, account.code, (each for each in account.emails if each != email))
        actor.log(session, "remove address", account.code, email)


def list_accounts(actor: Actor) -> list[Account]:
    with actor.archive.transaction() as session:
        return [account for account in accounts.every(session) if actor.may(None, account.code)]


def find_account(actor: Actor, code: str) -> Account:
    with actor.archive.transaction() as session:
        return actor.account(session, code)


def set_policy(actor: Actor, code: str, policy: Policy) -> Account:
    from daitss.workflows.viewing import cache

    from .policy_checks import check_policy

    actor.require_operator()
    with actor.archive.transaction() as session:
        account = actor.account(session, code)
        check_policy(policy, account, actor.archive.home)
        accounts.set_policy(session, account.code, policy)
        actor.log(session, "set policy", account.code, note=policy.model_dump_json(exclude_defaults=True))
    # Only after the commit, from which no further copy can enter the cache.
    if not policy.access_copies:
        cache.clear(actor.archive, [account.code])
    return replace(account, policy=policy)


def rights_in(words: Iterable[str]) -> list[Right]:
    """The rights named in a list such as `deposit, Report`."""
    named = {word for text in words for word in re.split(r"[\s,;]+", text.lower()) if word}
    for word in named - set(Right):
        raise UsageError(f"{word!r} is not a right. {suggestion(word, map(str, Right))}")
    return [right for right in Right if right in named]


def add_person(
    actor: Actor, email: str, operator: bool = False, account: str = "", may: Collection[Right] = ()
) -> Person:
    """Make someone an operator, or set their rights for one account."""
    actor.require_operator()
    email = address(email)
    if operator == bool(account) or bool(account) != bool(may):
        raise UsageError("Make a person either an operator, or give an account and what they may do for it.")
    with actor.archive.transaction() as session:
        old = accounts.find_person(session, email) or Person(email, False, {})
        code = actor.account(session, account).code if account else ""
        rights = {**old.rights, code: [str(right) for right in may]} if code else old.rights
        person = Person(email, old.operator or operator, rights)
        accounts.save_person(session, person)
        actor.log(session, "add person", code, email, ", ".join(may) or "operator")
    return person


def remove_person(actor: Actor, email: str, account: str = "") -> None:
    """Take away someone's rights for one account, or remove them altogether."""
    actor.require_operator()
    with actor.archive.transaction() as session:
        person = accounts.find_person(session, printable(email))
        if person is None:
            known = (each.email for each in accounts.every_person(session))
            raise NotFound(f"{email} is not known to the archive. {suggestion(email, known)}")
        code = actor.account(session, account).code if account else ""
        if code:
            rest = {other: rights for other, rights in person.rights.items() if other != code}
            accounts.save_person(session, replace(person, rights=rest))
        else:
            accounts.remove_person(session, person.email)
        actor.log(session, "remove person", code, person.email)


def list_people(actor: Actor) -> list[Person]:
    actor.require_operator()
    with actor.archive.transaction() as session:
        return accounts.every_person(session)
