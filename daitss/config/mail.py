"""Settings for mail."""

import re
from typing import Literal

from pydantic import Field, field_validator

from .reading import Section

_PART = re.compile(r'(?:"[^"]*"|[^,;])+')


class Mail(Section):
    sender: str = Field(default="daitss@localhost", description="The From address of the archive's mail.")
    operators: tuple[str, ...] = Field(
        default=(), description="Addresses that are told of held work and damage."
    )
    smtp_host: str = Field(
        default="", description="The server that sends mail. Empty writes it to the Maildir mail/."
    )
    smtp_port: int = Field(default=587, description="Its port.")
    smtp_security: Literal["starttls", "tls", "none"] = Field(
        default="starttls", description="starttls, tls or none."
    )
    smtp_user: str = Field(default="", description="The user to sign in as, if it needs one.")
    smtp_password: str = Field(
        default="", repr=False, description="Best given as DAITSS_MAIL__SMTP_PASSWORD."
    )
    link_days: float = Field(default=14, gt=0, description="How long the download link of a DIP works.")
    ca_file: str = Field(
        default="", description="Certificates to trust for mail servers, if not the system's."
    )

    @field_validator("operators")
    @classmethod
    def _one_address_each(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        """Of several addresses in one string, as a mail program takes them, SMTP would be given one."""
        parts = (part.strip() for entry in entries for part in _PART.findall(entry))
        return tuple(filter(None, parts))
