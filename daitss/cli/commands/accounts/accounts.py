"""`daitss account` and `person`."""

from dataclasses import asdict
from typing import Annotated

import typer

from daitss.cli.output import Json, emit, say, say_table
from daitss.cli.session import open_session

app = typer.Typer()
account = typer.Typer(help="The affiliates that may deposit.", no_args_is_help=True)
person = typer.Typer(help="The people who may act for an account, and the operators.", no_args_is_help=True)
app.add_typer(account, name="account")
app.add_typer(person, name="person")


@account.command("add")
def add_account(
    context: typer.Context,
    code: str,
    project: Annotated[list[str] | None, typer.Option(help="A project; may be repeated.")] = None,
    email: Annotated[list[str] | None, typer.Option(help="An address for reports; may be repeated.")] = None,
) -> None:
    """Create or extend an account and its drop folder."""
    from daitss.access.accounts import accounts

    with open_session(context) as session:
        made = accounts.add_account(session.actor, code, project or (), email or ())
    say(f"Account {made.code} drops packages into {context.obj / 'incoming' / made.code}/")
    say(f"Projects: {', '.join(made.projects) or 'any'}")
    say(f"Reports go to: {', '.join([*made.emails, f'outgoing/{made.code}/'])}")


@account.command("remove-email")
def remove_email(context: typer.Context, code: str, email: str) -> None:
    """Stop sending an account's reports to an address."""
    from daitss.access.accounts import accounts

    with open_session(context) as session:
        accounts.remove_address(session.actor, code, email)
    say(f"Reports no longer go to {email}.")


@account.command("list")
def list_accounts(context: typer.Context, as_json: Json = False) -> None:
    """List the accounts."""
    from daitss.access import serializers
    from daitss.access.accounts import accounts

    with open_session(context) as session:
        found = accounts.list_accounts(session.actor)
    if as_json:
        for each in found:
            emit(serializers.account_record(each))
    else:
        rows = ((each.code, ", ".join(each.projects), ", ".join(each.emails)) for each in found)
        say_table(("Account", "Projects", "Reports to"), rows, "No accounts yet. Run `daitss account add`.")


@person.command("add")
def add_person(
    context: typer.Context,
    email: str,
    operator: Annotated[bool, typer.Option("--operator", help="They may do everything.")] = False,
    account: Annotated[str, typer.Option(help="The account that they act for.")] = "",
    may: Annotated[
        list[str] | None,
        typer.Option(help="Some of deposit,report,disseminate,withdraw,embargoed. Replaces what they had."),
    ] = None,
) -> None:
    """Authorise a person."""
    from daitss.access.accounts import accounts

    rights = accounts.rights_in(may or ())
    with open_session(context) as session:
        added = accounts.add_person(session.actor, email, operator, account, rights)
    say(
        f"{added.email} is an operator."
        if operator
        else f"{added.email} may {', '.join(rights)} for {account}."
    )


@person.command("remove")
def remove_person(
    context: typer.Context,
    email: str,
    account: Annotated[str, typer.Option(help="Take away only their rights for this account.")] = "",
) -> None:
    """Take away a person's rights."""
    from daitss.access.accounts import accounts

    with open_session(context) as session:
        accounts.remove_person(session.actor, email, account)
    say(f"{email} no longer acts for {account or 'the archive'}.")


@person.command("unlink")
def unlink_person(context: typer.Context, email: str) -> None:
    """Forget which account of the identity provider a person is, as when theirs was made anew."""
    from daitss.access.auth import sessions

    with open_session(context) as session:
        sessions.unlink(session.actor, email)
    say(f"The next account that signs in as {email} is taken to be theirs.")


@person.command("list")
def list_people(context: typer.Context, as_json: Json = False) -> None:
    """List the people and their rights."""
    from daitss.access.accounts import accounts

    with open_session(context) as session:
        found = accounts.list_people(session.actor)
    if as_json:
        for each in found:
            emit(asdict(each))
        return
    rows = [(each.email, "all", "operator") for each in found if each.operator]
    rows += [(each.email, code, ", ".join(may)) for each in found for code, may in each.rights.items()]
    say_table(("Person", "Account", "May"), rows, "Nobody yet. Run `daitss person add`.")
