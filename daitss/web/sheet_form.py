"""The form that brings a spreadsheet. It may be large, so it is read only once its sender is known."""

import base64
import zlib
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from daitss.access.actor import Actor, Forbidden, Right
from daitss.access.descriptions.spreadsheet import LARGEST_SHEET
from daitss.model import UsageError

from .authentication import ApiActor, WebActor
from .cookies import check_csrf
from .security_middleware import allow_body

_LARGEST_FORM = LARGEST_SHEET * 3 // 2


@dataclass(frozen=True)
class SheetForm:
    sheet: bytes
    fields: FormData

    def text(self, name: str) -> str:
        return value.strip() if isinstance(value := self.fields.get(name), str) else ""

    def is_ticked(self, name: str) -> bool:
        return self.text(name).lower() in ("1", "true", "on", "yes")

    @property
    def packed(self) -> str:
        """For a hidden field of the preview, so that the archive keeps nothing until it is applied."""
        return base64.b64encode(zlib.compress(self.sheet)).decode()


async def _read(request: Request, actor: Actor, from_console: bool) -> SheetForm:
    if actor.accounts(Right.DEPOSIT) == []:
        raise Forbidden(f"{actor.person.email} lacks the right to deposit. An operator can grant it.")
    allow_body(request, _LARGEST_FORM)
    async with request.form(max_files=1, max_part_size=_LARGEST_FORM) as fields:
        if from_console:
            check_csrf(request, fields.get("csrf"))
        if isinstance(sent := fields.get("sheet"), UploadFile):
            return SheetForm(await sent.read(LARGEST_SHEET + 1), fields)
        try:
            packed = base64.b64decode(str(fields["packed"]))
            return SheetForm(zlib.decompressobj().decompress(packed, LARGEST_SHEET + 1), fields)
        except (KeyError, ValueError, zlib.error):
            raise UsageError("No file came with the form. Send the CSV as its part `sheet`.") from None


async def _from_console(request: Request, actor: WebActor) -> SheetForm:
    return await _read(request, actor, from_console=True)


async def _from_api(request: Request, actor: ApiActor) -> SheetForm:
    return await _read(request, actor, from_console=False)


WebSheet = Annotated[SheetForm, Depends(_from_console)]
ApiSheet = Annotated[SheetForm, Depends(_from_api)]
