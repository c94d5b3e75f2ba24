"""The kinds of field in the console's forms."""

from typing import Annotated

from fastapi import Form

Field = Annotated[str, Form()]
Tick = Annotated[bool, Form()]
Ticked = Annotated[list[str] | None, Form()]
