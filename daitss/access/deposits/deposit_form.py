"""What a person says of an upload, and the checks that it passes before any file is taken."""

import base64
import binascii
from collections.abc import Sequence
from dataclasses import dataclass

from daitss.access.actor import Actor, Right
from daitss.access.collections.lookup import id_meant
from daitss.model import Refused, State, UsageError, printable
from daitss.model.arrival import Arrival
from daitss.model.describing import parse_settings
from daitss.model.rights import statement_from
from daitss.sip import sidecars

from .deposits import with_known_collection
from .upload_paths import safe_path


@dataclass(frozen=True)
class DepositForm:
    """As it was typed. It is saved with an unfinished upload, and its fields are the API's."""

    account: str = ""
    project: str = ""
    plain: bool = False
    title: str = ""
    creator: str = ""
    date: str = ""
    description: str = ""
    set: Sequence[str] = ()
    collection: str = ""
    rights: str = ""
    rights_basis: str = ""
    embargo_until: str = ""
    update: str = ""
    into: str = ""
    signature: str = ""
    """In base64."""


@dataclass(frozen=True)
class CheckedForm:
    account: str
    project: str
    arrival: Arrival
    signature: bytes
    into: str
    """For an update, the folder of the package that the files go into."""
    updated_name: str
    """For an update, the name that the package was deposited under."""


def check(actor: Actor, form: DepositForm) -> CheckedForm:
    account, update, name = form.account, "", ""
    if form.update.strip():
        with actor.archive.transaction() as session:
            holding = actor.holding(session, form.update, Right.DEPOSIT)
        if holding.state is not State.ARCHIVED:
            raise Refused(f"{holding.ieid} is {holding.state}. Only an archived package can be added to.")
        account, update, name = account.strip() or holding.account, holding.ieid, holding.name
    elif form.into.strip():
        raise UsageError("Files can go into a folder only of a package that is being updated. Name that too.")
    account = _depositing_account(actor, account)
    described = (f"{field}={getattr(form, field)}" for field in ("title", "creator", "date", "description"))
    typed = [each for each in described if each.partition("=")[2].strip()]
    settings = parse_settings(each.replace("\r\n", "\n") for each in (*typed, *filter(str.strip, form.set)))
    statement = statement_from(form.rights, form.rights_basis, end=form.embargo_until)
    arrival = Arrival(
        form.plain,
        settings,
        rights=(statement,) if statement else (),
        update=update,
        collection=id_meant(actor, form.collection, account),
    )
    into = form.into.strip().replace("\\", "/").strip("/").removeprefix("sip-files/")
    return CheckedForm(
        account,
        printable(form.project).strip(),
        with_known_collection(actor, account, arrival),
        _signature(form.signature),
        into and safe_path(into),
        name,
    )


def _depositing_account(actor: Actor, code: str) -> str:
    """An operator may leave it to the package, and someone with one account need not name it."""
    allowed = list(actor.accounts(Right.DEPOSIT) or actor.accounts() or ())
    if not code.strip() and actor.person.operator:
        return ""
    if not code.strip() and len(allowed) != 1:
        raise UsageError("Say which account the package is for.")
    with actor.archive.transaction() as session:
        return actor.account(session, code.strip() or allowed[0], Right.DEPOSIT).code


def _signature(encoded: str) -> bytes:
    try:
        signature = base64.b64decode(encoded)
    except (binascii.Error, ValueError):
        raise UsageError("The signature is not in base64. Encode the signature's file so.") from None
    if len(signature) > sidecars.LARGEST_SIGNATURE:
        raise UsageError("That is too large to be a signature. Make one with `gpg --detach-sign --armor`.")
    return signature
