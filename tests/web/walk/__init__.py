"""Who may use each route. Every module here lists `VISITS`, and test_walk.py makes each with every role.

A route that no visit names fails the walk.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

# `staff` has every right for the account that the walk is about, `reader` only the right to report, and
# `outsider` every right for another account.
ROLES = ("stranger", "outsider", "reader", "staff", "operator")

# What each role is told, where it is not let in. A stranger is sent to sign in, or told 401 by the API.
ANYONE = {}
SIGNED_IN = {"stranger": 401}
THE_ACCOUNT = {"stranger": 401, "outsider": 404}
WITH_THE_RIGHT = {"stranger": 401, "outsider": 404, "reader": 403}
OPERATORS = {"stranger": 401, "outsider": 403, "reader": 403, "staff": 403}


@dataclass(frozen=True)
class Visit:
    route: str
    """As the application has it, such as `POST /packages/{ieid}/dips`."""
    refused: dict
    values: dict = field(default_factory=dict)
    """The path's parameters, and the rest as the query, form or JSON. In each, {account}, {ieid} and
    {email} (of `staff`) are filled in, and whatever `given` returns."""
    given: Callable | None = None
    """Makes what a visit uses up, or needs: `given(world)` returns more values. `world` has `site`,
    `account`, `ieid` and `actors` by role."""
    status: int | None = None
    """What those who are let in are told, if not 2xx or a redirect."""
    from_script: bool = False
    """Whether the console's own script asks, with JSON and the CSRF token in a header."""
